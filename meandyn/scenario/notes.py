"""Settings that the rest of a scenario leaves without effect."""

from meandyn.scenario.schema import Scenario, is_long_run


def idle_settings(scenario: Scenario) -> tuple[str, ...]:
    parts = scenario.parts.values()
    idle = {
        (
            "costs.years and costs.discount have no effect: "
            "with a horizon or an upgrade, cost is that of the run itself."
        ): (not is_long_run(scenario) and (scenario.costs.years > 1 or scenario.costs.discount)),
        "load_factor has no effect without a [load] table.": (
            not scenario.load and any(part.load_factor != 1 for part in parts)
        ),
        "A part with neither replace nor spares is repaired in place, so its price has no effect.": any(
            part.price and not part.exchanged for part in parts
        ),
    }
    return tuple(note for note, holds in idle.items() if holds)
