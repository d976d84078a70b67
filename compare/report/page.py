"""What the terminal and the report both show of a result."""

from dataclasses import dataclass, field

from compare.report.tables import Table

INTERVALS = (
    "Intervals are 95%: Student's over independent replications, or Wilson's for on_time. "
    "They cover chance in the simulation, not errors in the inputs."
)
METHODS = {
    "formula": "formula: the mean dynamics with unlimited resources, so with no queues.",
    "ode": "ode: the mean dynamics, in which mean counts stand in for random ones.",
    "corrected": "corrected: the long run with chance queues and the real spread of service times, without sampling.",
    "kolmogorov": "kolmogorov: the same flows at integer counts, solved without sampling.",
    "exponential": "exponential: simulated with every random time made exponential.",
}


@dataclass(frozen=True)
class Page:
    title: str
    plan: Table | None
    evidence: list[Table]
    methods: list[str]
    """How the numbers were obtained."""
    reasons: list[str] = field(default_factory=list)
    files: list[Table] = field(default_factory=list)
    """How the user's files were read."""
