import numpy as np
import pandas as pd

from meandyn.corrected.method import find_steady_state
from meandyn.scenario.resolving import resolve
from tests.fleets import assert_conserved


def settled(scenario):
    model = resolve(scenario)
    return find_steady_state(model, tuple(resource.stated for resource in model.resources))


def metrics(scenario):
    found = settled(scenario)
    return found.answer().metrics(found.model, found.plan)


def counts(found):
    totals = found.answer().totals
    return {state.name: totals[list(state.accounts)].sum() for state in found.model.states}


def curves(found, position, most):
    """Over the stocks of the position's own shelf."""
    own = found.curves(position.part, dict.fromkeys(found.model.shelves, most))[position]
    return own._make(rows[0] for rows in own)


def settled_and_conserved(scenario):
    """Without its upgrades, which the method refuses. The totals must be finite, and the parts add up."""
    scenario = scenario.with_changes({f"parts.{name}.upgrade": None for name in scenario.parts})
    found = settled(scenario)
    assert np.isfinite(np.delete(found.answer().totals, found.model.service.outages)).all()
    assert_conserved(scenario, pd.DataFrame([counts(found)]), 1e-9)
    return found
