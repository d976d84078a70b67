"""One plan over all worlds: probes give a surface, simulations set it right, and thousands of worlds are read off."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from compare.assurance.checking import Checks, chance
from compare.assurance.probing import Probe, Prober
from compare.assurance.surfaces import FEW_INPUTS, Surface, fit_surface, overloaded_in
from compare.judging.targets import Target
from meandyn.model.uncertainty import RANGE_END, Uncertainty
from meandyn.values.distributions import Floats
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment
from sim.workers.executors import Runner

# Fewer worlds are drawn where they would hold more numbers than this in all.
_WORLDS, _LEAST_WORLDS, _MOST_NUMBERS = 8192, 1024, 4_000_000
# Probes: so many for each input; and no more than solve so many positions in all, if that leaves the least.
_PROBES_AN_INPUT, _LEAST_PROBES, _MOST_PROBES, _MOST_POSITIONS = 12, 24, 72, 6400
# The first probes spread this much wider than the worlds do, from the first of them to the last.
_SPREADS = (0.7, 1.6)
_CHECKS, _LEAST_EVENTS_A_CHECK = 24, 60_000
# The fast engine gets through so many events while SimPy does one, and to spare.
_SPEED_OVER_SIMPY = 30
# The edge of the target holds at least this share of the worlds; beyond that it is at most this score wide.
_EDGE, _WIDEST_EDGE = 0.03, 0.5
_MOST_RANKED_BY_PROBES = 12
_SEED_STRIDE = 7_000_003


@contextmanager
def surveying(uncertainty: Uncertainty, run: Experiment, target: Target) -> Iterator["Survey"]:
    """`run` is the plan at the best guess. The checks, on the fast engine, take about as long as it did."""
    settings = run.runner.settings
    work = run.work * (_SPEED_OVER_SIMPY if settings.engine == "simpy" else 1)
    with Runner(replace(settings, engine="fast", may_switch=False, progress=None)) as runner:
        yield Survey(Prober(uncertainty, run, target, runner, max(work / _CHECKS, _LEAST_EVENTS_A_CHECK)))


class Survey:
    def __init__(self, prober: Prober) -> None:
        self._prober, self._inputs = prober, prober.uncertainty.inputs
        self._report = prober.run.runner.settings.report
        self._rng = np.random.default_rng(prober.run.seed)
        self._worlds = self._drawn(int(np.clip(_MOST_NUMBERS / len(self._inputs), _LEAST_WORLDS, _WORLDS)))
        most = np.clip(_MOST_POSITIONS // len(prober.run.model.positions), _LEAST_PROBES, _MOST_PROBES)
        self._probes = int(np.clip(_PROBES_AN_INPUT * len(self._inputs), _LEAST_PROBES, most))
        self._surface, misfit, self._at_best_guess = self._probed()
        self._scores = self._surface(self._worlds)
        self._bias = prober.of_run(prober.run).scores - self._at_best_guess
        self._checks = self._checked(misfit)

    def chance(self) -> Estimate:
        overloaded = overloaded_in(self._prober, self._worlds)[:, np.newaxis]
        return chance(np.where(overloaded, -np.inf, self._scores), self._checks, self._rng)

    def band(self) -> Estimate:
        """The median of the leading metric over the worlds, and the 95% of them around it."""
        values = self._leading(self._scores)
        median, low, high = np.quantile(values, [0.5, 0.025, 0.975]).tolist()
        if len(self._inputs) <= FEW_INPUTS:
            low, high = (self._probed_around(np.argsort(values), share) for share in (0.025, 0.975))
        return Estimate(median, min(low, median), max(high, median))

    def _probed_around(self, order: NDArray[np.intp], share: float) -> float:
        """Far from the edge an interpolated surface ranks worlds better than it scores them, so some are probed."""
        count = self._probes // 8
        worlds = self._worlds[order[int(share * len(order)) - count // 2 :][:count]]
        return float(np.median(self._leading(np.array([self._prober.rough(world).scores for world in worlds]))))

    def ranking(self) -> pd.DataFrame:
        """The leading metric with each input alone at the ends of its range, the widest swing first."""
        inputs, numbers = self._inputs, np.arange(len(self._inputs))
        batches = np.array_split(numbers, 1 + 2 * len(inputs) ** 2 // _MOST_NUMBERS)
        values = [self._leading(self._surface(self._ends(batch.tolist()))) for batch in batches]
        ends = np.concatenate(values).reshape(-1, 2)
        if len(inputs) > _MOST_RANKED_BY_PROBES:
            # The surface misses the best guess by a little, which must not pass for a swing.
            best_guess = np.zeros((1, len(inputs)))
            ends += self._leading(self._at_best_guess[np.newaxis]) - self._leading(self._surface(best_guess))
        for number in np.argsort(-np.ptp(ends, axis=1))[: min(_MOST_RANKED_BY_PROBES, self._probes // 6)].tolist():
            ends[number] = self._leading(np.array([self._prober.rough(world).scores for world in self._ends([number])]))
        rows = [(i.key, i.name, i.mean, i.low, i.high, *pair) for i, pair in zip(inputs, ends, strict=True)]
        table = pd.DataFrame(rows, columns=["input", "name", "mean", "low", "high", "at_low", "at_high"])
        return table.iloc[np.argsort(-np.ptp(ends, axis=1), kind="stable")].reset_index(drop=True)

    def _ends(self, numbers: Sequence[int]) -> Floats:
        """Two worlds for each of these inputs: at its low end and at its high end."""
        worlds = np.zeros((len(numbers), 2, len(self._inputs)))
        worlds[np.arange(len(numbers)), :, numbers] = -RANGE_END, RANGE_END
        return worlds.reshape(-1, len(self._inputs))

    def _drawn(self, count: int) -> Floats:
        """A Latin hypercube: each input takes each of so many evenly spaced chances once."""
        numbers = np.asarray(ndtri((np.arange(count) + 0.5) / count))
        return self._rng.permuted(np.tile(numbers[:, np.newaxis], len(self._inputs)), axis=0)

    def _probed(self) -> tuple[Surface, float, Floats]:
        """First far and wide, then on the edge. Also how far the first surface was off there, and the best guess."""
        prober, count = self._prober, self._probes // 2
        wide = self._drawn(count) * np.linspace(*_SPREADS, count)[:, np.newaxis]
        worlds = np.vstack([np.zeros(len(self._inputs)), wide])
        probes = self._each_rough(worlds, 0)
        first = fit_surface(prober, worlds, probes)
        likely_misfit = float(np.std([probe.scores.min() for probe in probes])) / 3
        edge = self._worlds[self._on_the_edge(first(self._worlds), likely_misfit, count)]
        probes += self._each_rough(edge, count)
        misfit = np.std([probe.scores.min() for probe in probes[-count:]] - first(edge).min(axis=1))
        return fit_surface(prober, np.vstack([worlds, edge]), probes), float(misfit), probes[0].scores

    def _each_rough(self, worlds: Floats, done: int) -> list[Probe]:
        probes = list[Probe]()
        for world in worlds:
            self._report("Trying the ranges of the inputs", done + len(probes), self._probes + 1)
            probes.append(self._prober.rough(world))
        return probes

    def _checked(self, misfit: float) -> Checks:
        """In two rounds, as the first may show that the edge is elsewhere."""
        prober, chosen, probes, shift = self._prober, list[int](), list[Probe](), self._bias
        for _ in range(2):
            for number in self._on_the_edge(self._scores + shift, misfit, _CHECKS // 2):
                self._report("Checking them by simulation", len(probes), _CHECKS)
                chosen.append(number)
                probes.append(prober.checked(self._worlds[number], prober.run.seed + len(chosen) * _SEED_STRIDE))
            checks = Checks.of(self._scores[chosen], probes)
            shift = checks.trend(self._scores)
        return checks

    def _on_the_edge(self, scores: Floats, misfit: float, count: int) -> list[int]:
        """Worlds whose least scores are spread around zero, however few such worlds there are."""
        least = scores.min(axis=1)
        least -= least[np.abs(least).argmin()]
        reach, chosen = max(min(misfit, _WIDEST_EDGE), float(np.quantile(np.abs(least), _EDGE))), []
        for wanted in self._rng.normal(0, reach, count):
            chosen.append(int(np.abs(least - wanted).argmin()))
            least[chosen[-1]] = np.inf
        return chosen

    def _leading(self, scores: Floats) -> Floats:
        """Its values, set right by the run at the best guess and by the checks, whichever is nearer."""
        checks, scale, columns = self._checks, self._prober.scale, []
        places = np.array([self._at_best_guess, checks.expected.mean(axis=0)])
        shifts = np.array([self._bias, checks.surprises.mean(axis=0)])
        for own, place, shift in zip(scores.T, places.T, shifts.T, strict=True):
            reach = max(abs(place[1] - place[0]), 1.0)
            weight = np.clip((own - place[0]) * np.sign(place[1] - place[0]) / reach, 0, 1)
            columns.append(own + shift[0] + weight * (shift[1] - shift[0]))
        shares = scale.shares(np.column_stack(columns))
        return np.asarray(
            (shares - scale.bounds).min(axis=1) if self._prober.run.model.leads_by_margin else shares[:, 0]
        )
