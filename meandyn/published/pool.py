"""Avionics spares with imperfect built-in tests, under five repair strategies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from meandyn.errors import InputError, suggest

__all__ = ["Module", "Optimum", "Parameters", "grounding_cost", "mtbur", "optimum", "total_cost", "wait"]

Strategy = Literal["W1", "W2", "PW1", "PW2", "PW3"]
Stocks = tuple[int, ...]
_NEGLIGIBLE_WAIT = 1e-3


@dataclass(frozen=True, kw_only=True)
class Module:
    share: float
    """Of the box's real failures."""
    price: float
    turnaround: float
    repair_cost: float
    """Shipping and repair."""


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Times in hours. The defaults are as printed, but for the inferred turnaround and the zeros."""

    strategy: Strategy = "W1"
    fleet: tuple[int, ...] = (10, 10, 10)
    """N_t: aircraft in each year."""
    m: int = 2
    lam: float = 1e-4
    alpha: float = 0.05
    tau: float = 8
    T0: float = 5000
    T: float | None = None
    """The warranty period; T0 times the number of years if None."""
    eps: float = 0.15
    box_price: float = 500
    A: float = 1000
    C_TR: float = 50
    C_TO: float = 7
    C_R: float = 0
    handling: float = 0.75
    stop: float = 1
    turnaround: float = 12
    """Of a box sent to the maker."""
    retest: float = 0
    module_swap: float = 0
    """Diagnosis and swap."""
    bench_price: float = 0
    bench_types: int = 1
    """The box types that share the bench."""
    bench_year: int = 1
    """Before this year, every box goes to the maker."""
    modules: tuple[Module, ...] = ()

    def __post_init__(self) -> None:
        if self.strategy not in get_args(Strategy):
            raise InputError(f"unknown strategy {self.strategy!r}; {suggest(self.strategy, get_args(Strategy))}")
        if self.strategy == "PW3" and not math.isclose(sum(module.share for module in self.modules), 1):
            raise InputError("PW3 needs modules whose shares sum to 1")


@dataclass(frozen=True)
class Optimum:
    boxes: tuple[int, ...]
    """F in each year."""
    modules: tuple[Stocks, ...]
    """Each module's stock, in each year."""
    cost: float


def mtbur(p: Parameters) -> float:
    q = (1 - p.alpha) * math.exp(-p.lam * p.tau)
    return -math.expm1(-p.lam * p.tau) / p.lam * (1 - math.pow(q, _period(p) / p.tau)) / (1 - q)


def wait(sources: int, time_between: float, turnaround: float, spares: int) -> float:
    """The mean shortage over the removal rate, in a finite-source pool with unlimited repair."""
    if not turnaround:
        return 0.0
    away = np.arange(sources + spares + 1)
    short = np.maximum(away - spares, 0)
    removals = (sources - short) / time_between
    weights = np.concatenate([[0.0], np.cumsum(np.log(removals[:-1] * turnaround / away[1:]))])
    chances = np.exp(weights - weights.max())
    return float(chances @ short / (chances @ removals))


def grounding_cost(p: Parameters, box_wait: float) -> float:
    """P_AG late A, for one removal."""
    late = max(0.0, box_wait + p.handling - p.stop)
    return late / (mtbur(p) + box_wait + p.handling) * late * p.A


def total_cost(p: Parameters, boxes: Sequence[int], modules: Sequence[Stocks] = ()) -> float:
    """For F, and under PW3 the module stocks, in each year."""
    stocks = modules or [(0,) * len(_modules(p))] * len(p.fleet)
    years = enumerate(zip(p.fleet, boxes, stocks, strict=True), start=1)
    return _bench(p) + sum(_year_cost(p, year, spares, stock) for year, (_, spares, stock) in years)


def optimum(p: Parameters) -> Optimum:
    """The cheapest boxes and modules, together, year by year. Stocks never shrink."""
    mixes = sorted({mix for year in range(1, len(p.fleet) + 1) for mix in _efficient_mixes(p, year)})
    slowest = max(_turnaround(p, year, mixes[0]) for year in range(1, len(p.fleet) + 1))
    holdings = [(spares, mix) for spares in _useful_stocks(p.m * max(p.fleet), mtbur(p), slowest) for mix in mixes]
    counts = np.array([(spares, *mix) for spares, mix in holdings])
    totals, paths = np.zeros(len(holdings)), [list[int]() for _ in holdings]
    for year in range(1, len(p.fleet) + 1):
        before = [int(np.argmin(np.where((counts <= row).all(axis=1), totals, np.inf))) for row in counts]
        totals = totals[before] + [_year_cost(p, year, *holding) for holding in holdings]
        paths = [[*paths[previous], index] for index, previous in enumerate(before)]
    boxes, stocks = zip(*(holdings[index] for index in paths[int(totals.argmin())]), strict=True)
    return Optimum(boxes, stocks, _bench(p) + float(totals.min()))


def _period(p: Parameters) -> float:
    return math.inf if p.strategy.startswith("PW") else p.T or p.T0 * len(p.fleet)


def _faulty(p: Parameters) -> float:
    return mtbur(p) / (-math.expm1(-p.lam * _period(p)) / p.lam)


def _modules(p: Parameters) -> tuple[Module, ...]:
    return p.modules if p.strategy == "PW3" else ()


def _retests(p: Parameters, year: int) -> bool:
    return p.strategy not in ("W1", "PW1") and year >= p.bench_year


def _discount(p: Parameters, year: int) -> float:
    return (1 + p.eps) ** (1 - year) if year <= len(p.fleet) else 0.0


def _bench(p: Parameters) -> float:
    return p.bench_price / p.bench_types * _discount(p, p.bench_year) if _retests(p, p.bench_year) else 0.0


def _module_wait(p: Parameters, year: int, module: Module, stock: int) -> float:
    between = mtbur(p) / _faulty(p) / module.share
    return module.share * wait(p.m * p.fleet[year - 1], between, module.turnaround, stock)


def _turnaround(p: Parameters, year: int, stocks: Stocks) -> float:
    if not _retests(p, year):
        return p.turnaround
    if p.strategy != "PW3":
        return p.retest + _faulty(p) * p.turnaround
    waits = sum(_module_wait(p, year, module, stock) for module, stock in zip(p.modules, stocks, strict=True))
    return p.retest + _faulty(p) * (p.module_swap + waits)


def _labour_and_repair(p: Parameters, year: int) -> float:
    at_maker = p.C_TR + (p.C_R if p.strategy.startswith("PW") else 0.0)
    if not _retests(p, year):
        return p.C_TO * p.handling + at_maker
    on_site = p.C_TO * p.module_swap + sum(module.share * module.repair_cost for module in p.modules)
    return p.C_TO * (p.handling + p.retest) + _faulty(p) * (on_site if p.strategy == "PW3" else at_maker)


def _year_cost(p: Parameters, year: int, spares: int, stocks: Stocks) -> float:
    boxes = p.m * p.fleet[year - 1]
    box_wait = wait(boxes, mtbur(p), _turnaround(p, year, stocks), spares) if boxes else 0.0
    running = boxes * p.T0 / mtbur(p) * (grounding_cost(p, box_wait) + _labour_and_repair(p, year))
    capital = p.box_price * spares + sum(m.price * stock for m, stock in zip(_modules(p), stocks, strict=True))
    # Summed over the years, this charges each purchase once, at its own year's discount.
    return running * _discount(p, year) + capital * (_discount(p, year) - _discount(p, year + 1))


def _useful_stocks(sources: int, time_between: float, turnaround: float) -> range:
    most = 0
    while wait(sources, time_between, turnaround, most) > _NEGLIGIBLE_WAIT:
        most += 1
    return range(most + 1)


def _efficient_mixes(p: Parameters, year: int) -> list[Stocks]:
    """Module stocks act only through their price and their mean wait, so keep those best in one or the other."""
    front: list[tuple[float, float, Stocks]] = [(0.0, 0.0, ())]
    for module in _modules(p):
        stocks = _useful_stocks(p.m * max(p.fleet), mtbur(p) / _faulty(p) / module.share, module.turnaround)
        waits = [_module_wait(p, year, module, stock) for stock in stocks]
        merged = sorted(
            (price + n * module.price, delay + waits[n], (*mix, n)) for price, delay, mix in front for n in stocks
        )
        front = merged[:1]
        for entry in merged:
            if entry[1] < front[-1][1]:
                front.append(entry)
    return [mix for _, _, mix in front]
