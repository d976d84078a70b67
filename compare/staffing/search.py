"""The search: a local search over crews and pools, with the stocks for each chosen by marginal analysis.

A *surrogate*, the corrected method, predicts what any plan delivers, within an error bound. It proposes the stocks, and
rules out the candidates that lose even at that bound. The *evaluator* simulates the others, and each run calibrates
the surrogate. The *goal* holds both, and says which plans are feasible and which are better.

The local search is a pattern search (Hooke and Jeeves, 1961). It runs once for each effort of the goal: on the
surrogate alone, then with short simulations, then with long ones. Its winner was picked partly for its luck, so it must
pass a test on fresh seeds (Boesel, Nelson and Kim, 2003).
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal, Protocol

from compare.staffing.effort import Effort
from meandyn.model.resources import Plan

Ending = Literal["confirmed", "unconfirmed", "unreachable"]
_MOST_CONFIRMATIONS = 4


class Goal(Protocol):
    """All that the search knows of what it looks for.

    Judging a plan may simulate it, and so change what the surrogate predicts. An argument called `crews` is a whole
    plan: its crews and pools are meant, and its stocks are only where the choice of new ones starts.
    """

    @property
    def efforts(self) -> Sequence[Effort]:
        """The effort of each pass, the least first."""

    @property
    def is_exhausted(self) -> bool:
        """Whether the cap on simulated work has been reached."""

    def starts(self, plan: Plan, effort: Effort) -> Iterable[Plan]:
        """Yield the plan, and then others that are ever more likely to be feasible."""

    def neighbours(self, best: Plan, previous: Plan) -> Iterable[Plan]:
        """Yield the plan with other crews and pools. `previous` is the best plan before the last move."""

    def stockings(self, crews: Plan, best: Plan, effort: Effort) -> Iterable[Plan]:
        """Yield the plans with these crews and pools whose stocks are worth a try."""

    def variations(self, best: Plan) -> Iterable[Plan]:
        """Yield the plans that are tried as they stand, in case the surrogate has put the spares in the wrong order."""

    def is_feasible(self, plan: Plan, effort: Effort) -> bool:
        """Tell whether the plan clearly meets the target, or fits the budget."""

    def improves(self, plan: Plan, best: Plan, effort: Effort) -> bool:
        """Tell whether the plan should take the place of the best one."""

    def confirm(self, plan: Plan, attempt: int) -> bool:
        """Test the plan on fresh seeds, and learn from that run whatever it shows."""


class Search:
    """One search for one goal. If it is interrupted, `best` is the best plan so far."""

    def __init__(self, goal: Goal, start: Plan, report: Callable[[], None] = lambda: None) -> None:
        self._goal, self._report = goal, report
        self.best = start
        self.was_cut_short = False
        """Whether the cap on work ended a pass that still had candidates."""

    def run(self) -> Ending:
        """Search, and say how it ended."""
        goal = self._goal
        for effort in goal.efforts:
            self._descend(effort)
        finest = goal.efforts[-1]
        if not goal.is_feasible(self.best, finest):
            return "unreachable"
        for attempt in range(1, _MOST_CONFIRMATIONS + 1):
            if goal.confirm(self.best, attempt):
                return "confirmed"
            if attempt == _MOST_CONFIRMATIONS:
                break
            self._descend(finest)
            if not goal.is_feasible(self.best, finest):
                break
        return "unconfirmed"

    def _descend(self, effort: Effort) -> None:
        """Go to the first feasible start, and from there to better neighbours until there is none."""
        feasible = (plan for plan in self._goal.starts(self.best, effort) if self._goal.is_feasible(plan, effort))
        previous = self.best = next(feasible, self.best)
        tried = {self.best}
        while (better := self._first_improvement(previous, effort, tried)) is not None:
            previous, self.best = self.best, better

    def _first_improvement(self, previous: Plan, effort: Effort, tried: set[Plan]) -> Plan | None:
        for plan in self._candidates(previous, effort):
            if plan in tried:
                continue
            if self._goal.is_exhausted:
                self.was_cut_short = True
                return None
            self._report()
            tried.add(plan)
            if self._goal.improves(plan, self.best, effort):
                return plan
        return None

    def _candidates(self, previous: Plan, effort: Effort) -> Iterator[Plan]:
        for crews in self._goal.neighbours(self.best, previous):
            yield from self._goal.stockings(crews, self.best, effort)
        yield from self._goal.variations(self.best)
