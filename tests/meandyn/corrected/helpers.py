from meandyn.corrected.solving import settle
from meandyn.scenario.resolving import resolve


def settled(scenario):
    model = resolve(scenario)
    return settle(model, tuple(resource.stated for resource in model.resources))


def metrics(scenario):
    found = settled(scenario)
    return found.answer().metrics(found.model, found.plan)


def counts(scenario):
    found = settled(scenario)
    totals = found.answer().totals
    return {state.name: totals[list(state.accounts)].sum() for state in found.model.states}


def curves(found, position, most):
    """Over the stocks of the position's own shelf."""
    own = found.curves(position.part, dict.fromkeys(found.model.shelves, most))[position]
    return own._make(rows[0] for rows in own)
