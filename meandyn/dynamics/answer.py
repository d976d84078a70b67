"""What an analytic method returns."""

from dataclasses import dataclass, field

from meandyn.values.distributions import Floats

NO_RECOVERY = "recovery_time is left out: the slots down do not fall to a tenth of the initial backlog."


@dataclass(frozen=True)
class Answer:
    totals: dict[str, float]
    milestones: dict[str, float] = field(default_factory=dict)
    timeline: tuple[Floats, Floats] | None = None
    """The mean of each total in each bin, and the bins' edges."""
    notes: tuple[str, ...] = ()
