"""`simulate`, with the analytic staffing wherever the scenario leaves a number open."""

from pathlib import Path
from typing import Unpack

from meandyn.dynamics.formulas import fully_staffed
from meandyn.scenario.schema import Scenario
from sim.options import Options
from sim.simulation import Simulation, simulate_staffed


def simulate(scenario: Scenario, *, events: str | Path | None = None, **options: Unpack[Options]) -> Simulation:
    """The simulated answer. `events` names a CSV file for the event log."""
    return simulate_staffed(fully_staffed(scenario), None if events is None else Path(events), options)
