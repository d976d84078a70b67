"""What is calculated: scenarios, the analytic methods, and distributions fitted to logs."""

from typing import TYPE_CHECKING

from meandyn.errors import InputError
from meandyn.lazy import on_first_use
from meandyn.version import __version__

if TYPE_CHECKING:
    from meandyn.examples import example, example_names
    from meandyn.records.fitting import Fit, fit
    from meandyn.records.loading import load_scenario
    from meandyn.scenario.schema import Scenario
    from meandyn.solution import Solution, solve
else:
    __getattr__ = on_first_use(
        __name__,
        {
            "meandyn.examples": "example example_names",
            "meandyn.records.loading": "load_scenario",
            "meandyn.records.fitting": "Fit fit",
            "meandyn.scenario.schema": "Scenario",
            "meandyn.solution": "Solution solve",
        },
    )

__all__ = [
    "Fit",
    "InputError",
    "Scenario",
    "Solution",
    "__version__",
    "example",
    "example_names",
    "fit",
    "load_scenario",
    "solve",
]
