"""What in a scenario may not act as its writer expects."""

from collections.abc import Iterator

from meandyn.scenario.sections import Description


def remarks(scenario: Description) -> Iterator[str]:
    parts, costs = scenario.parts.values(), scenario.costs
    if (scenario.horizon or any(part.upgrade for part in parts)) and (costs.years > 1 or costs.discount):
        yield (
            "costs.years and costs.discount have no effect: with a horizon or an "
            "upgrade, cost is that of the run itself."
        )
    if not scenario.load and any(part.load_factor != 1 for part in parts):
        yield "load_factor has no effect without a [load] table."
    if any(part.price and not part.exchanged and not part.scrap for part in parts):
        yield "A part with neither replace nor spares is repaired in place, so its price has no effect."
    prices = [
        *(crew.wage for crew in scenario.crews.values()),
        *(item.price for item in parts),
        *(pool.price for pool in scenario.pools.values()),
    ]
    if costs.budget is not None and not any(prices):
        yield "costs.budget limits nothing, as no crew has a wage and no spare a price."
    if stalled := [name for name, part in scenario.parts.items() if part.planned and part.spares == 0]:
        yield f"A planned swap waits for a spare, so with none on the shelf it never starts: {', '.join(stalled)}."
    if scenario.units > 1 and any(part.overhaul and part.overhaul.share for part in parts):
        yield (
            "An overhaul stops its share of the parts in all units at once, and they queue for whatever their work "
            "needs. A fleet that is serviced unit by unit, as under `planned`, does better."
        )
