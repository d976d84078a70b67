"""The efficient plans by the corrected method, and how far a simulation has shown it to be off."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import product

import numpy as np

from compare.staffing.losses import loss
from compare.staffing.outlook import Outlook, settled_or_none
from compare.staffing.problem import Problem
from compare.staffing.screening import promising_teams
from meandyn.corrected.method import SteadyState
from meandyn.model.names import bare
from meandyn.model.resources import Plan, Shelf, moved, with_size
from meandyn.values.distributions import Floats

# Stocks change the couriers' load, and so the outlook that they were chosen by.
_ROUNDS = 2
# An outlook is not worked out again for a plan that costs this much more than the best so far.
_FAR_DEARER = 1.1
# Its own stocks are this near to the ones that it chooses, as a share of its loss, when it is accurate enough.
_NEAR = 0.3
_MOST_TRADERS, _MOST_SYNERGY = 4, 3
# A simulation may show the changes in a loss to be at most this many times larger, or smaller, than worked out.
_MOST_BIAS = 2.0
# And one that is this many times too large shows that the method does not fit the fleet.
_FAR_OFF = 3.0
# Positions times crews and pools. Past this it takes too long to work out every change.
_SCREENED_FROM = 300


class Planner:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._outlooks: dict[tuple[object, ...], Outlook] = {}
        self._centred: set[tuple[object, ...]] = set()
        self._latest: SteadyState | None = None
        self._is_discredited = False
        self.is_large = len(problem.model.positions) * len(problem.teams) > _SCREENED_FROM

    @property
    def trusted(self) -> bool:
        """If not, as for a horizon, an upgrade or the length of outages, outlooks only put the spares in order."""
        return self._latest is not None and "restored_in_time" not in map(bare, self._problem.target)

    def hold_against(self, plan: Plan) -> None:
        """The plan meets its target in simulation. If the corrected method says far from it, it is not asked again."""
        problem = self._problem
        if not self.trusted:
            return
        losses = self.outlook(plan).losses(plan)
        if any(losses[problem.aims.of(m)] > _FAR_OFF * loss(problem.model, m, b) for m, b in problem.target.items()):
            self._is_discredited, self._latest, self._outlooks = True, None, {}

    def teams_of(self, plan: Plan) -> Plan:
        return tuple(plan[team.number] for team in self._problem.teams)

    def outlook(self, plan: Plan, held: Shelf | None = None) -> Outlook:
        """For the plan's crews and pools, and its stock on the shelf that is held."""
        if (key := self._key(plan, held)) not in self._outlooks:
            settled = None if self._is_discredited else settled_or_none(self._problem, plan, self._latest)
            self._outlooks[key], self._latest = Outlook(self._problem, plan, held, settled), settled or self._latest
        return self._outlooks[key]

    def outlooks_near(self, plan: Plan, step: int) -> list[Outlook]:
        """Its own, and those with one crew or pool changed by the step, as far as they are quick to get."""
        plans = filter(self._problem.is_possible, (moved(plan, team, step) for team in self._problem.teams))
        known = (each for each in plans if not self.is_large or self._key(each, None) in self._outlooks)
        return [self.outlook(each) for each in (plan, *known)]

    def _key(self, plan: Plan, held: Shelf | None) -> tuple[object, ...]:
        return self.teams_of(plan), held, held and plan[held.number]

    def allowed(self, target: Mapping[str, float], plan: Plan, shown: Mapping[str, float]) -> Floats:
        """The losses, as worked out, at which the target would be met, given the metrics that a plan has shown."""
        aims, model = self._problem.aims, self._problem.model
        allowed, losses = np.full(len(aims), math.inf), self.outlook(plan).losses(plan)
        for metric, bound in target.items():
            if bare(metric) != "on_time" and not math.isnan(shown[metric]):
                aim, real = aims.of(metric), loss(model, metric, shown[metric])
                change = (loss(model, metric, bound) - real) / _bias(bare(metric), real, losses[aim])
                allowed[aim] = min(allowed[aim], losses[aim] + change)
        return allowed

    def centred(self, plan: Plan, allowed: Floats, rival: Plan | None = None, held: Shelf | None = None) -> Outlook:
        """The outlook, worked out near its cheapest stocks within the losses, unless those are far too dear."""

        def choose(outlook: Outlook) -> Plan | None:
            found = outlook.cheapest(allowed)
            return None if found and rival and self.cost(found, held) > _FAR_DEARER * self.cost(rival) else found

        return self.centred_on(choose, plan, held)

    def centred_on(self, choose: Callable[[Outlook], Plan | None], plan: Plan, held: Shelf | None) -> Outlook:
        """The outlook, worked out near the stocks that it chooses. That is done once, so that later answers agree."""
        key = self._key(plan, held)
        for _ in range(_ROUNDS if self.trusted and key not in self._centred else 0):
            outlook = self.outlook(plan, held)
            if (found := choose(outlook)) is None:
                break
            self._centred.add(key)
            if outlook.distance(outlook.plan, found) <= _NEAR:
                break
            plan = found
            del self._outlooks[key]
        return self.outlook(plan, held)

    def restocked(self, plan: Plan, allowed: Floats, rival: Plan | None = None) -> Plan | None:
        """The plan with the cheapest stocks that keep within the losses."""
        return self.centred(plan, allowed, rival).cheapest(allowed)

    def cost(self, plan: Plan, held: Shelf | None = None) -> float:
        problem = self._problem
        return problem.price(plan) if problem.cost_is_known else self.outlook(plan, held).cost(plan)

    def rank(self, plan: Plan, held: Shelf | None = None) -> tuple[float, float, float]:
        return self._problem.rank(plan, self.cost(plan, held))

    def efficient(self, start: Plan, allowed: Floats) -> Plan | None:
        """The cheapest plan within the losses that changes of crews and pools lead to from the start."""
        best = self.restocked(start, allowed)
        while best and (better := next(self._better(best, allowed), None)):
            # What has helped once is tried again, at twice the stride.
            while better:
                stride = [2 * (new - old) for old, new in zip(best, better, strict=True)]
                best, onward = better, better
                for team in self._problem.teams:
                    size = max(best[team.number] + stride[team.number], self._problem.least[team.number])
                    onward = with_size(onward, team.number, size)
                better = self._if_better(onward, best, allowed)
        return best

    def _better(self, best: Plan, allowed: Floats) -> Iterator[Plan]:
        return filter(None, (self._if_better(plan, best, allowed) for plan in self.other_teams(best, allowed)))

    def _if_better(self, plan: Plan, best: Plan, allowed: Floats) -> Plan | None:
        found = self.restocked(plan, allowed, best) if self.may_pay(plan, best) else None
        return found if found and self.rank(found) < self.rank(best) else None

    def may_pay(self, plan: Plan, best: Plan) -> bool:
        """Whether the plan's crews and pools could keep up, and by themselves cost less than all of the best."""
        if any(plan[team.number] < self._problem.fewest(team) for team in self._problem.teams):
            return False
        return not self.trusted or self._problem.rank(self._problem.bare(plan)) <= self.rank(best)

    def other_teams(self, best: Plan, allowed: Floats) -> Iterator[Plan]:
        """With one crew or pool changed, and then with one traded for another."""
        problem = self._problem
        if self.is_large and self.outlook(best).settled:
            yield from promising_teams(problem, self.outlook(best), best, allowed)
            return
        teams = sorted(problem.teams, key=lambda team: -problem.prices[team.number])
        givers = [team for team in teams if best[team.number] > problem.least[team.number]]
        yield from (moved(best, team, -1) for team in givers)
        yield from (moved(best, team, +1) for team in teams)
        for giver, taker in product(givers[:_MOST_TRADERS], teams[-_MOST_TRADERS:]):
            # A dear person may pay for two cheap ones, and two cheap ones for a dear one.
            for fewer, more in ((1, 1), (1, 2), (2, 1)) if giver is not taker else ():
                poorer, richer = moved(best, giver, -fewer), moved(best, taker, 1)
                traded = moved(poorer, taker, more)
                if self.may_pay(traded, best) and self._may_make_up(poorer, richer, best, allowed):
                    yield traded

    def _may_make_up(self, poorer: Plan, richer: Plan, best: Plan, allowed: Floats) -> bool:
        """Whether the poorer plan would be about as cheap, with a few times what the richer one gains."""
        if not self.trusted:
            return True
        gain = np.maximum(self.outlook(best).losses(best) - self.outlook(richer).losses(richer), 0)
        found = self.outlook(poorer).cheapest(allowed + _MOST_SYNERGY * gain)
        if found is None:
            return False
        cost = self.cost(found) + self._problem.price(richer) - self._problem.price(best)
        return cost <= _FAR_DEARER * self.cost(best)


def _bias(metric: str, real: float, expected: float) -> float:
    """How much faster the metric's loss changes than the one that is worked out for it."""
    ratio = max(real, 1e-12) / max(expected, 1e-12)
    if metric == "restored_in_time":
        return ratio
    # Most missions that fail do so whatever the stocks.
    return 1.0 if metric == "mission_success" else min(max(ratio, 1 / _MOST_BIAS), _MOST_BIAS)
