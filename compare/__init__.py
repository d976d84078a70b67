"""What is concluded: validation, staffing, sweeps, studies and the published figures."""

from typing import TYPE_CHECKING

from meandyn.lazy import on_first_use

if TYPE_CHECKING:
    from compare.interruption import Interrupted
    from compare.report.saving import save
    from compare.reproduction import Reproduction, reproduce
    from compare.simulation import simulate
    from compare.staffing.recommendation import Recommendation
    from compare.staffing.refinement import staff
    from compare.studies import Study, study
    from compare.sweeps import Sweep, sweep
    from compare.validation import Validation, validate
    from sim.simulation import Simulation
else:
    __getattr__ = on_first_use(
        __name__,
        {
            "compare.interruption": "Interrupted",
            "compare.report.saving": "save",
            "compare.reproduction": "Reproduction reproduce",
            "compare.simulation": "simulate",
            "compare.staffing.recommendation": "Recommendation",
            "compare.staffing.refinement": "staff",
            "compare.studies": "Study study",
            "compare.sweeps": "Sweep sweep",
            "compare.validation": "Validation validate",
            "sim.simulation": "Simulation",
        },
    )

__all__ = [
    "Interrupted",
    "Recommendation",
    "Reproduction",
    "Simulation",
    "Study",
    "Sweep",
    "Validation",
    "reproduce",
    "save",
    "simulate",
    "staff",
    "study",
    "sweep",
    "validate",
]
