"""The result of `staff`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from compare.analyses.checking import Check
from compare.analyses.simulation import Simulation
from compare.assurance.chance import Assurance, chance_in_words
from compare.judging.targets import Verdict, describe, verdict_in_words
from compare.staffing.problem import says_nothing_of_units
from meandyn.results.costs import outlay
from meandyn.results.result import Result, by_name, size_in_words
from meandyn.results.words import money
from meandyn.scenario.period import period_of
from meandyn.scenario.resolving import resolve
from meandyn.scenario.schema import Scenario
from sim.experiments.estimates import Estimate

Status = Literal["confirmed", "unconfirmed", "interrupted", "unreachable"]

_OPENINGS = {
    "confirmed": "The proposed plan, confirmed by a new simulation,",
    "unconfirmed": "UNCONFIRMED: a new simulation did not bear out any plan. The last one tried",
    "interrupted": "UNCONFIRMED: the search was interrupted. Its best plan so far",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Recommendation(Result):
    """The plan that the search proposes, with the evidence for it."""

    command = "staff"
    scenario: Scenario
    """As it was given; `refined.scenario` holds the chosen numbers."""
    status: Status
    verdict: Verdict | None
    """On the refined plan and the target, if there are both. Under a budget, a confirmed plan may miss it."""
    objective: str
    target: dict[str, float]
    metric: str
    """The one that the margins and the frontier show."""
    analytic_staffing: dict[str, int]
    promised: pd.DataFrame
    """What the formulas say that the analytic staffing delivers."""
    analytic: Simulation | None
    """What it does deliver."""
    refined: Simulation | None
    ceiling: Simulation | None = None
    """What unlimited resources give, where that is not enough."""
    current: Simulation | None = None
    """What the scenario's own plan delivers, if it states any number."""
    extra_cost: Estimate | None = None
    """The refined plan's `cost` less that of the scenario's own: exact, or paired on the same seeds."""
    too_near: tuple[Simulation, ...] = ()
    """Plans at least 2% cheaper, the cheapest first, that are too near the target to tell whether they meet it."""
    assurance: Assurance | None = None
    """Of the refined plan, if any input has a range; where no plan is sure enough, of unlimited resources."""
    best_guess: Simulation | None = None
    """The plan for inputs taken as exact, where `target.assurance` asks for more than that."""
    best_guess_assurance: Assurance | None = None
    check: Check | None = None
    """The scenario as its file states it, held against its history; None if it has none."""
    margins: pd.DataFrame = field(default_factory=pd.DataFrame)
    frontier: pd.DataFrame = field(default_factory=pd.DataFrame)
    cross_check: dict[str, Any] | None = None
    plans_tried: int
    kept: tuple[str, ...]
    options: dict[str, Any]

    @property
    def confirmed(self) -> bool:
        return self.status == "confirmed"

    @property
    def plans(self) -> pd.DataFrame:
        """The analytic and the refined numbers side by side."""
        refined = {"refined": self.refined.staffing} if self.refined else {}
        return pd.DataFrame({"analytic": self.analytic_staffing, **refined}).rename_axis("resource")

    @property
    def summary(self) -> str:
        if self.status == "unreachable":
            return self._why_unreachable()
        if self.refined is None:
            return "The search was interrupted before it found a plan."
        return " ".join(self._sentences(self.refined))

    def _sentences(self, refined: Simulation) -> Iterator[str]:
        opening, means = _OPENINGS[self.status], refined.metrics["mean"]
        if self.cross_check and not self.cross_check["agrees"]:
            opening = "UNCONFIRMED: the two engines disagree. The plan"
        costs = f", costs {self._money(means['cost'])} {period_of(self.scenario)}," if means["cost"] else ""
        gives = "at the best guess gives" if self.assurance else "gives"
        yield f"{opening} has {size_in_words(refined.staffing)}{costs} and {gives} {self._delivery(refined)}."
        if self.assurance:
            yield self.assurance.sentence
        if (budget := self.scenario.costs.budget) is not None:
            yield f"It takes {self._money(outlay(dict(means)))} of the budget of {self._money(budget)}."
        if (purchases := self.scenario.costs.purchases) is not None:
            spent = self._money(self._bought(refined))
            yield f"Its new spares take {spent} of the {self._money(purchases)} for purchases."
        if self.verdict and self.scenario.costs.limits_spending:
            yield f"{verdict_in_words('it', self.verdict)} the target of {self._goal}."
        if self.close_call:
            yield self.close_call
        if self.best_guess and self.best_guess_assurance:
            saving = means["cost"] - self.best_guess.metrics["mean"]["cost"]
            cheaper = f", costs {self._money(saving)} less," if saving > 0 else ""
            size, chance = size_in_words(self.best_guess.staffing), chance_in_words(self.best_guess_assurance)
            yield f"The plan for the best guess has {size}{cheaper} and has a chance of {chance}."
        elif self.analytic:
            size = size_in_words(self.analytic_staffing)
            yield f"The analytic plan, with {size}, gives {self._delivery(self.analytic)}."

    @property
    def close_call(self) -> str | None:
        """The cheapest of the plans in `too_near`, in a sentence."""
        if not self.too_near or self.refined is None:
            return None
        run, cost = self.too_near[0], self.refined.metrics["mean"]["cost"]
        saving = cost - run.metrics["mean"]["cost"]
        return (
            f"A plan with {size_in_words(run.staffing)} would cost {self._money(saving)} less ({saving / cost:.0%}), "
            f"but is too near the target to call: it gives {self._delivery(run)}. A smaller precision may decide it."
        )

    def _bought(self, run: Simulation) -> float:
        model = resolve(self.scenario)
        stocks = (*model.shelves, *model.pools)
        return sum(stock.price * (run.staffing[stock.key] - (stock.stated or 0)) for stock in stocks)

    @property
    def _goal(self) -> str:
        return describe(self.target, self.assurance.required if self.assurance else None)

    def _money(self, amount: float) -> str:
        return money(amount, self.scenario.costs.currency)

    def _why_unreachable(self) -> str:
        budget, scope = self.scenario.costs.budget, "With the numbers kept, no" if self.kept else "No"
        if (purchases := self.scenario.costs.purchases) is not None:
            return f"{scope} plan that keeps the work going can be had for purchases of {self._money(purchases)}."
        if budget is not None:
            return f"{scope} plan that keeps the work going can be shown to fit the budget of {self._money(budget)}."
        goal = f"meet the target of {self._goal}" if self.target else "finish the upgrade"
        sentence = f"{scope} plan can be shown to {goal}."
        resources = "Unlimited resources beside those kept" if self.kept else "Unlimited resources"
        if self.assurance:
            return f"{sentence} {resources} have a chance of {chance_in_words(self.assurance)}. {self.assurance.advice}"
        return f"{sentence} {resources} give {self._delivery(self.ceiling)}." if self.ceiling else sentence

    def _delivery(self, run: Simulation) -> str:
        shown: dict[str, float | None] = {**self.target} if self.target else {self.metric: None}
        if says_nothing_of_units(shown):
            shown["operable"] = None
        return run.delivery(shown)

    def tables(self) -> dict[str, pd.DataFrame]:
        runs = {"analytic": self.analytic, "refined": self.refined, "ceiling": self.ceiling}
        runs |= {"current": self.current, "best_guess": self.best_guess}
        metrics = {"promised": self.promised} | {name: run.metrics for name, run in runs.items() if run}
        found = {
            "metrics": pd.concat(metrics, names=["plan"]).reset_index(),
            "margins": self.margins,
            "frontier": self.frontier,
            "too_near": pd.DataFrame(map(self._as_row, self.too_near)),
        }
        if self.assurance:
            found["inputs"] = self.assurance.inputs
        if self.refined:
            found |= {name: table for name, table in self.refined.tables().items() if name in ("stock", "units_down")}
        return {"plans": self.plans} | {name: table for name, table in found.items() if not table.empty}

    def _as_row(self, run: Simulation) -> dict[str, float]:
        delivery = run.metrics.loc[self.metric]
        return {"cost": run.metrics["mean"]["cost"], **{end: delivery[end] for end in Estimate._fields}, **run.staffing}

    def _content(self) -> dict[str, Any]:
        def plan(run: Simulation | None) -> dict[str, Any] | None:
            return {"staffing": run.staffing, "metrics": by_name(run.metrics), **run.run_facts()} if run else None

        analytic = {"staffing": self.analytic_staffing, "metrics": {}, "promised": by_name(self.promised)}
        guess, its_chance = plan(self.best_guess), self.best_guess_assurance
        limits = by_name(self.ceiling.metrics) if self.ceiling else {}
        return {
            "status": self.status,
            "confirmed": self.confirmed,
            "verdict": self.verdict,
            "objective": self.objective,
            "target": self.target,
            "metric": self.metric,
            "analytic": analytic | (plan(self.analytic) or {}),
            "refined": plan(self.refined),
            "current": plan(self.current),
            "extra_cost": self.extra_cost and self.extra_cost._asdict(),
            "too_near": [plan(run) for run in self.too_near],
            "assurance": self.assurance and self.assurance.to_dict(),
            "best_guess": guess and its_chance and guess | {"assurance": its_chance.to_dict()},
            "ceiling": {name: row for name, row in limits.items() if "." not in name and name != "cost"} or None,
            "check": self.check and self.check.findings(),
            "margins": self.margins,
            "frontier": self.frontier,
            "cross_check": self.cross_check,
            "plans_tried": self.plans_tried,
            "kept": self.kept,
            "seed": self.options["seed"],
            "options": self.options,
            "scenario": self.scenario.to_dict(),
        }
