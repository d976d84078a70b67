"""Response surfaces: the scores in any input sample, from the responses at a few dozen design points.

With few inputs that is a thin-plate spline (Duchon, 1977). With many it is a ridge regression for each part.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr

from compare.assurance.sampling import Response, Sampler
from compare.staffing.losses import Criteria
from meandyn.model.model import Model
from meandyn.model.positions import Position
from meandyn.model.uncertainty import Uncertainty
from meandyn.values.distributions import Floats

# From a row for each input sample to a row of scores for each.
Surface = Callable[[Floats], Floats]

# With more inputs, a few dozen design points are too sparse to interpolate between.
FEW_INPUTS = 6
_SMOOTHING, _SMOOTHING_OF_NOISE, _RIDGE = 1e-3, 0.1, 0.3
# A part's loss below this share of its even part in the shortfall allowed is as good as none.
_NEGLIGIBLE = 0.03
_WORK_SAMPLES = 48


def fit_surface(sampler: Sampler, samples: Floats, responses: Sequence[Response]) -> Surface:
    """Fit a surface to the responses in these input samples."""
    uncertainty = sampler.uncertainty
    width = uncertainty.deviations.mean(axis=0)
    few = len(uncertainty.inputs) <= FEW_INPUTS or len(sampler.run.model.parts) == 1
    inner = (_interpolated if few else _PartByPart)(sampler, uncertainty.stretches(samples) / width, responses)
    return lambda others: inner(uncertainty.stretches(others) / width)


def _interpolated(sampler: Sampler, points: Floats, responses: Sequence[Response]) -> Surface:
    from scipy.interpolate import RBFInterpolator

    smoothing = np.array(
        [_SMOOTHING_OF_NOISE if response.standard_errors.any() else _SMOOTHING for response in responses]
    )
    surface: Surface = RBFInterpolator(
        points, np.array([response.scores for response in responses]), smoothing=smoothing
    )
    return surface


def overloaded_in(sampler: Sampler, samples: Floats) -> NDArray[np.bool_]:
    """For each input sample, tell whether the work of some crew with other work reaches its staffed hours."""
    uncertainty, run = sampler.uncertainty, sampler.run
    overloaded = np.zeros(len(samples), dtype=bool)
    if not run.loads:
        return overloaded
    points = np.vstack([np.zeros(len(uncertainty.inputs)), samples[:_WORK_SAMPLES]])
    work = _CrewWork(uncertainty, uncertainty.stretches(points), list(map(uncertainty.model_in, points)))
    growth = work(uncertainty.stretches(samples))
    for crew, load in run.loads.items():
        other = crew.other_load / run.plan[crew.number]
        overloaded |= other + (load.mean - other) * growth[:, crew.number] >= 1
    return overloaded


class _CrewWork:
    """The work that the parts bring each crew in any input sample, as a multiple of that in the first model."""

    def __init__(self, uncertainty: Uncertainty, points: Floats, models: Sequence[Model]) -> None:
        inputs, work = uncertainty.inputs, np.array([_work(model) for model in models])
        self.inputs = [[n for n, each in enumerate(inputs) if each.part in (part, None)] for part in models[0].parts]
        self.crews = [np.flatnonzero(row) for row in work[0]]
        """For each part, the numbers of its inputs and of its crews."""
        self._work = [
            _regression(points[:, own], np.log(work[:, part, crews]))
            for part, (own, crews) in enumerate(zip(self.inputs, self.crews, strict=True))
        ]
        self._usual_work = work[0].sum(axis=0) + 1e-300

    def __call__(self, points: Floats) -> Floats:
        loads = np.zeros((len(points), len(self._usual_work)))
        for own, crews, work in zip(self.inputs, self.crews, self._work, strict=True):
            loads[:, crews] += np.exp(work(points[:, own])) / self._usual_work[crews]
        return loads


class _PartByPart:
    """A part's loss depends on its own few inputs, and on the others' only through the loads of its crews.

    So each design point is a sample for every part at once, and a few dozen do for any number of inputs.
    """

    def __init__(self, sampler: Sampler, points: Floats, responses: Sequence[Response]) -> None:
        model = sampler.run.model
        self._work = _CrewWork(sampler.uncertainty, points, [response.model for response in responses])
        negligible = _NEGLIGIBLE * np.maximum(1 - sampler.scale.bounds, 1e-9) / len(model.parts)
        losses, features = np.log(_losses(sampler, responses) + negligible), self._features(points)
        self._losses = [_curved_regression(own, losses[:, part]) for part, own in enumerate(features)]
        totals, scores = self._totals(points), np.array([response.scores for response in responses])
        self._links = [_curved_regression(totals[:, [bound]], scores[:, [bound]]) for bound in range(scores.shape[1])]

    def __call__(self, points: Floats) -> Floats:
        totals = self._totals(points)
        return np.column_stack([link(totals[:, [bound]]) for bound, link in enumerate(self._links)])

    def _features(self, points: Floats) -> list[Floats]:
        loads, parts = self._work(points), zip(self._work.inputs, self._work.crews, strict=True)
        return [np.hstack([points[:, own], loads[:, crews]]) for own, crews in parts]

    def _totals(self, points: Floats) -> Floats:
        pairs = zip(self._losses, self._features(points), strict=True)
        return np.asarray(np.log(sum(np.exp(losses(features)) for losses, features in pairs)))


def _regression(features: Floats, values: Floats) -> Surface:
    centre, spread, level = features.mean(axis=0), features.std(axis=0) + 1e-9, values.mean(axis=0)
    scaled = (features - centre) / spread
    slopes = np.linalg.solve(scaled.T @ scaled + _RIDGE * np.eye(len(centre)), scaled.T @ (values - level))
    return lambda others: level + (others - centre) / spread @ slopes


def _curved_regression(features: Floats, values: Floats) -> Surface:
    """Fit a plane with one quadratic term, along its slope. It goes on straight beyond what was seen."""
    plane = _regression(features, values.mean(axis=1, keepdims=True))
    heights = plane(features)

    def with_bend(others: Floats) -> Floats:
        return np.hstack([others, (plane(others).clip(heights.min(), heights.max()) - heights.mean()) ** 2])

    bent = _regression(with_bend(features), values)
    return lambda others: bent(with_bend(others))


def _work(model: Model) -> Floats:
    """Work out roughly how many hours of work an hour each part brings each crew."""
    work = np.zeros((len(model.parts), len(model.crews)))
    for row, positions in zip(work, model.parts.values(), strict=True):
        for position in positions:
            for crew, hours in position.hours_of_work().items():
                row[crew.number] += position.slots * hours / position.original.life.average
    return work


def _losses(sampler: Sampler, responses: Sequence[Response]) -> Floats:
    """Tabulate the losses by response, part and bound."""
    model, usual = sampler.run.model, responses[0].totals
    criteria = Criteria(
        model, sampler.target, np.array([usual[p.exchange.asked] if p.exchange else 0 for p in model.positions])
    )
    starts, rows = [positions[0].number for positions in model.parts.values()], list(map(criteria.of, sampler.target))
    totals = np.array([response.totals for response in responses])
    by_position = np.stack([_position_losses(position, totals) for position in model.positions], axis=1)
    return np.array([np.add.reduceat(criteria.by_position(each)[rows], starts, axis=1).T for each in by_position])


def _position_losses(position: Position, totals: Floats) -> Floats:
    """Give a row for each response and a column for each kind of loss, as if the slots failed independently."""
    working = (sum(totals[:, version.working] for version in position.versions) / np.array(position.slots)).clip(
        1e-3, 1
    )
    stopped = position.essential * bdtr(position.needed - 1, position.count, working)
    exchange = position.exchange
    unfilled = (totals[:, exchange.asked] - totals[:, exchange.filled]).clip(0) if exchange else 0 * working
    return np.column_stack([-np.log1p(-stopped.clip(max=1 - 1e-9)), -position.count * np.log(working), unfilled])
