"""`reproduce`: each published figure beside the printed form recomputed, the general model and the simulation."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any, Unpack

import pandas as pd

from meandyn.dynamics.formulas import stated_plan
from meandyn.examples import example
from meandyn.published import exchange, pool, readiness, routing, upgrade
from meandyn.results.result import Result
from meandyn.scenario.resolving import resolve
from meandyn.scenario.schema import Scenario
from meandyn.solution import solve
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import run_together
from sim.runs.options import Options, settings_from
from sim.workers.executors import Runner


@dataclass(frozen=True)
class _Figure:
    figure: str
    printed: str | None
    """As the authors give it: its digits say how closely to compare."""
    recomputed: float | None
    mean_dynamics: float | None = None
    simulation: Estimate | None = None
    inferred: str | None = None
    remark: str | None = None

    def row(self, model: str) -> dict[str, Any]:
        agrees = None
        if self.printed and self.recomputed is not None:
            agrees = f"{self.recomputed:.{len(self.printed.partition('.')[2])}f}" == self.printed
        ends = dict(zip(("simulation", "low", "high"), self.simulation or (None,) * 3, strict=True))
        return {
            "model": model,
            **asdict(self),
            "printed": self.printed and float(self.printed),
            **ends,
            "reproduces": agrees,
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Reproduction(Result):
    command = "reproduce"
    rows: pd.DataFrame
    """`inferred` names an input that the paper does not give; `reproduces` is empty where nothing is printed."""
    options: dict[str, Any]

    @property
    def summary(self) -> str:
        judged = self.rows["reproduces"].dropna()
        return (
            f"{judged.sum()} of {len(judged)} printed figures follow from the printed equations; the rest are marked."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"rows": self.rows}

    def _content(self) -> dict[str, Any]:
        return {"rows": self.rows, "seed": self.options["seed"], "options": self.options}


def reproduce(**options: Unpack[Options]) -> Reproduction:
    """The five published models: printed, recomputed, by the general mean dynamics, and simulated."""
    settings = settings_from(options, "fast")
    models = {
        "exchange": _exchange,
        "upgrade": _upgrade,
        "routing": _routing,
        "pool": _pool,
        "readiness": _readiness,
    }
    rows = []
    with Runner(replace(settings, progress=None)) as runner:
        for done, (model, figures) in enumerate(models.items()):
            settings.report("Reproducing", done, len(models))
            rows += [figure.row(model) for figure in figures(runner)]
    columns = [
        "model",
        "figure",
        "printed",
        "recomputed",
        "mean_dynamics",
        "simulation",
        "low",
        "high",
        "reproduces",
        "inferred",
        "remark",
    ]
    return Reproduction(rows=pd.DataFrame(rows, columns=columns), options=settings.to_dict())


def _general(scenario: Scenario, metric: str, runner: Runner, scale: float = 1.0) -> tuple[float, Estimate]:
    """A metric by the general mean dynamics and by simulation."""
    model = resolve(scenario)
    simulated = run_together([(model, stated_plan(model))], runner)[0].estimate(metric)
    return scale * solve(scenario).metrics["mean"][metric], Estimate(*(scale * end for end in simulated))


def _exchange(runner: Runner) -> Iterator[_Figure]:
    p, scenario = exchange.Parameters(), example("exchange")
    sizes = zip(
        exchange.staffing(p).items(),
        ("7", "12", "14", "14", "18"),
        solve(scenario, "formula").staffing.values(),
        strict=True,
    )
    for (symbol, size), printed, analytic in sizes:
        remark = f"The courier load is {exchange.loads(p)['r']:.2f}." if symbol == "r" else None
        yield _Figure(f"staffing {symbol}", printed, size, analytic, remark=remark)
    general = _general(scenario, "fully_working", runner, p.N)
    yield _Figure(
        "units fully working",
        "994",
        exchange.fully_working(p),
        *general,
        remark="Chance queues do not clear at 97-99.8% load.",
    )
    variants: list[tuple[str, dict[str, Any], dict[str, Any], str | None]] = [
        (
            "couriers wait for a spare",
            {},
            {f"parts.{name}.replace.when_out_of_stock": "wait" for name in scenario.parts},
            None,
        ),
        ("unlimited couriers", {"r": p.N}, {"crews.couriers.size": p.N}, None),
        (
            "10 spares of b",
            {"nb": 10},
            {"parts.backup.spares": 10},
            "As printed, one courier collects and delivers at once.",
        ),
        (
            "Ra = 11",
            {"Ra": 11},
            {"crews.main_shop.size": 11},
            "As printed, couriers idle for parts with no spare.",
        ),
    ]
    for label, symbols, changes, remark in variants:
        recomputed = max(exchange.steady_state(replace(p, **symbols))["b1"], 0.0) if symbols else None
        general = _general(scenario.with_changes(changes), "fully_working", runner, p.N)
        yield _Figure(f"the same, {label}", None, recomputed, *general, remark=remark)


def _upgrade(runner: Runner) -> Iterator[_Figure]:
    p, scenario, inferred = upgrade.Parameters(), example("upgrade"), "T = 24 h"
    before = scenario.with_changes({"parts.radio.upgrade": None, "target": None})
    yield _Figure(
        "people for repairs alone", "2", upgrade.repair_team(p), solve(before, "formula").staffing["crews.team.size"]
    )
    team = solve(scenario, "formula").staffing["crews.team.size"]
    yield _Figure("team for 15 days", "6", upgrade.team_for(p, 15 * 24), team, inferred=inferred)
    for size in range(2, 8):
        general = _general(scenario.with_changes({"crews.team.size": size}), "upgrade_time", runner, 1 / 24)
        days = upgrade.completion_time(replace(p, r=size)) / 24
        yield _Figure(f"days with r = {size}", "13" if size == 6 else None, days, *general, inferred=inferred)
    days = upgrade.completion_time(replace(p, repairers=2)) / 24
    yield _Figure("days with the team split 2 + 4", None, days, inferred=inferred, remark="Printed as no faster.")
    yield _Figure("chance of 15 days with r = 6", None, None, *_general(scenario, "on_time", runner), inferred=inferred)
    for hours, inferred_time in ((5, None), (4, "Tr2 = 4 h, against the printed 5")):
        after = before.with_changes({"parts.radio.life": p.T2, "parts.radio.repair.time": hours, "crews.team.size": 1})
        working = upgrade.final_state(replace(p, Tr2=hours))[0]
        remark = (
            "Recomputed with no queue; the general model has the printed one person, who cannot keep up."
            if hours == 5
            else None
        )
        yield _Figure(
            f"sets working at the end, Tr2 = {hours} h",
            "54.09",
            working,
            *_general(after, "operable", runner, p.N),
            inferred_time,
            remark,
        )


def _routing(runner: Runner) -> Iterator[_Figure]:
    p, scenario, inferred = (
        routing.Parameters(workdays=7),
        example("routing"),
        "lambda per day; repairs on all 7 days",
    )
    for alpha, printed in ((0.0, "0.87"), (0.5, "0.94"), (1.0, None)):
        general = _general(scenario.with_changes({"parts.vehicle.routes.centre.share": alpha}), "operable", runner)
        yield _Figure(
            f"availability at alpha = {alpha:g}",
            printed,
            routing.outcome(replace(p, alpha=alpha))[0],
            *general,
            inferred,
        )
    yield _Figure(
        "at 0.5, repairs on 5 days of 7",
        "0.94",
        routing.outcome(replace(p, workdays=5))[0],
        inferred="lambda per day",
    )
    yield _Figure(
        "at 0.5, lambda per month",
        "0.94",
        routing.outcome(replace(p, lam=p.lam * 12 / 365))[0],
        inferred="lambda per month",
    )
    yield _Figure(
        "best alpha",
        None,
        routing.best_split(p),
        inferred=inferred,
        remark="Printed as 0.3 to 0.5; it is interior too.",
    )


def _pool(runner: Runner) -> Iterator[_Figure]:
    p, inferred = pool.Parameters(), "turnaround = 12 h"
    yield _Figure("MTBUR, h", None, pool.mtbur(p))
    yield _Figure("MTBUR at alpha = 0.001, T = 2000", None, pool.mtbur(replace(p, alpha=0.001, T=2000)))
    for aircraft, tau, printed in ((10, 8, "4"), (16, 8, "5"), (32, 8, None), (10, 4, None), (16, 4, None)):
        best = pool.optimum(replace(p, fleet=(aircraft,) * 3, tau=tau)).boxes[0]
        yield _Figure(f"best F, {aircraft} aircraft, tau = {tau}", printed, best, inferred=inferred)
    for spares in (2, 4):
        wait = pool.wait(p.m * p.fleet[0], pool.mtbur(p), p.turnaround, spares)
        per_removal = _general(
            _pool_scenario(p, spares), "cost.downtime", runner, pool.mtbur(p) / (p.m * p.fleet[0] * 8760)
        )
        yield _Figure(f"wait for a box with F = {spares}, h", None, wait, inferred=inferred)
        remark = "P_AG late A counts the delay's chance on top of its length; ours prices every hour down."
        yield _Figure(
            f"grounding cost per removal, F = {spares}",
            None,
            pool.grounding_cost(p, wait),
            *per_removal,
            inferred,
            remark,
        )


def _pool_scenario(p: pool.Parameters, spares: int) -> Scenario:
    check = {"every": p.tau, "false_alarm": p.alpha}
    box = {
        "count": p.m,
        "life": 1 / p.lam,
        "spares": spares,
        "check": check,
        "replace": {"time": p.handling},
        "repair": {"time": p.turnaround},
    }
    return Scenario(units=p.fleet[0], parts={"box": box}, costs={"downtime": p.A})


def _readiness(runner: Runner) -> Iterator[_Figure]:
    bundled, inferred = example("readiness"), "all inputs: the paper has no example"
    for label, changes in (
        ("", {}),
        (", detection 1 h", {f"parts.{name}.detect": 1 for name in bundled.parts}),
    ):
        scenario = bundled.with_changes(changes)
        assert scenario.load
        elements = [
            readiness.Element(
                N=part.count,
                lam=1 / part.life.average,
                detection=part.detect.average,
                mending=part.repair[0].time.average,
            )
            for part in scenario.parts.values()
            if part.detect and part.repair
        ]
        ready = readiness.availability(
            readiness.failure_rate(elements), 1 / readiness.restoration_time(elements), scenario.load.every
        )
        loaded = sum(part.count * part.load_factor / part.life.average for part in scenario.parts.values())
        success = readiness.mission_success(ready, loaded, scenario.load.lasts)
        for metric, value in (("readiness", ready), ("mission_success", success)):
            yield _Figure(metric.replace("_", " ") + label, None, value, *_general(scenario, metric, runner), inferred)
