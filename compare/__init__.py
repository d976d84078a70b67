"""What is concluded: validation, staffing, comparisons, sweeps, studies and the published figures."""

from typing import TYPE_CHECKING

from meandyn.lazy import on_first_use

if TYPE_CHECKING:
    from compare.analyses.alternative import Alternative
    from compare.analyses.checking import Check, check
    from compare.analyses.comparison import Comparison, alternatives
    from compare.analyses.drafting import Draft, draft
    from compare.analyses.recommendation import Recommendation
    from compare.analyses.reproduction import Reproduction, reproduce
    from compare.analyses.simulation import Simulation, simulate
    from compare.analyses.staffing import staff
    from compare.analyses.studies import Study, study
    from compare.analyses.sweeps import Sweep, sweep
    from compare.analyses.validation import Validation, validate
    from compare.interruption import Interrupted
    from compare.report.writers.saving import save
else:
    __getattr__ = on_first_use(
        __name__,
        {
            "compare.interruption": "Interrupted",
            "compare.report.writers.saving": "save",
            "compare.analyses.checking": "Check check",
            "compare.analyses.alternative": "Alternative",
            "compare.analyses.comparison": "Comparison alternatives",
            "compare.analyses.drafting": "Draft draft",
            "compare.analyses.reproduction": "Reproduction reproduce",
            "compare.analyses.recommendation": "Recommendation",
            "compare.analyses.staffing": "staff",
            "compare.analyses.studies": "Study study",
            "compare.analyses.sweeps": "Sweep sweep",
            "compare.analyses.validation": "Validation validate",
            "compare.analyses.simulation": "Simulation simulate",
        },
    )

__all__ = [
    "Alternative",
    "Check",
    "Comparison",
    "Draft",
    "Interrupted",
    "Recommendation",
    "Reproduction",
    "Simulation",
    "Study",
    "Sweep",
    "Validation",
    "alternatives",
    "check",
    "draft",
    "reproduce",
    "save",
    "simulate",
    "staff",
    "study",
    "sweep",
    "validate",
]
