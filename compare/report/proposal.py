"""A plan as a manager counts it: people and employees, spares to order, and money spent once or every year."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from compare.analyses.recommendation import Recommendation
from compare.analyses.simulation import Simulation
from compare.analyses.validation import Validation
from meandyn.model import names
from meandyn.model.model import Model, Staffing
from meandyn.results.costs import discounted_hours, outlay, priced_components
from meandyn.results.result import Result, with_ends
from meandyn.results.stock import CENTRE
from meandyn.scenario.resolving import resolve
from meandyn.scenario.schema import Scenario
from meandyn.solution import Solution
from meandyn.values.quantities import WEEK, YEAR
from sim.experiments.estimates import Estimate

_CAPITAL = ("spares", "equipment")
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Proposal:
    run: Simulation | Solution
    today: Staffing | None = None
    """The numbers that the file states, if the plan is to take their place."""
    current: Simulation | None = None
    """Today's plan as simulated, if the file states all of it and it differs from this one."""
    extra_cost: Estimate | None = None
    """This plan's cost less that of `current`, with every spare at its price."""

    @property
    def scenario(self) -> Scenario:
        return self.run.scenario

    @property
    def currency(self) -> str:
        return self.scenario.costs.currency

    @property
    def outlay(self) -> float:
        return float(outlay(dict(self.run.metrics["mean"])))

    @property
    def overrun(self) -> float:
        """What it takes beyond the budget; 0 if it fits, or there is none."""
        budget = self.scenario.costs.budget
        return self.outlay - budget if budget is not None and self.outlay > budget * (1 + _ROUNDING) else 0.0

    @cached_property
    def model(self) -> Model:
        return resolve(self.scenario)

    @cached_property
    def crews(self) -> pd.DataFrame:
        """By staffing key. `each` is the full-time equivalents that keep one person on duty."""
        year = self.scenario.costs.working_year
        rows = {
            crew.key: (crew.name, crew.duty * WEEK, crew.duty * YEAR / year, crew.stated, crew.price)
            for crew in self.model.crews
        }
        return self._against_today(rows, ["name", "weekly_hours", "each", "planned", "wage"])

    @cached_property
    def stocks(self) -> pd.DataFrame:
        """Each shelf and pool, by staffing key."""
        rows = {
            shelf.key: (shelf.table, shelf.name, shelf.site or CENTRE, shelf.stated, shelf.price)
            for shelf in (*self.model.shelves, *self.model.pools)
        }
        return self._against_today(rows, ["table", "name", "site", "planned", "price"])

    def _against_today(self, rows: Mapping[str, tuple[object, ...]], columns: list[str]) -> pd.DataFrame:
        """A number that the file leaves open has no `today`, and so no `change`."""
        table = pd.DataFrame(list(rows.values()), index=list(rows), columns=columns)
        today = np.array([(self.today or {}).get(key, np.nan) for key in rows], dtype=float)
        return table.assign(today=today, change=table["planned"].astype(float) - today)

    @cached_property
    def orders(self) -> pd.DataFrame:
        """Each part and pool over all sites, the dearest order first.

        What one site has too many of is moved to another before any is bought. Stock that the file does not state
        is not counted as owned.
        """
        stocks = self.stocks.assign(freed=(-self.stocks["change"]).clip(lower=0))
        parts = stocks.groupby(["table", "name"], sort=False)
        table = parts.agg(planned=("planned", "sum"), price=("price", "first"), freed=("freed", "sum"))
        table["today"] = parts["today"].sum(min_count=1)
        short = table["planned"] - table["today"].fillna(0)
        table["order"], table["surplus"] = short.clip(lower=0), (-short).clip(lower=0)
        table["move"] = table["freed"] - table["surplus"]
        table["cost"] = table["order"] * table["price"]
        written = {("parts", name): part for name, part in self.scenario.parts.items()}
        for text in ("number", "description"):
            table[text] = [getattr(written.get(key), text, None) or "" for key in table.index]
        return table.drop(columns="freed").reset_index().sort_values(["cost", "order"], ascending=False, kind="stable")

    @cached_property
    def costs(self) -> pd.DataFrame:
        """By cost metric: what is spent `once`, what `running` costs, and the `total` over the period.

        In the long run, `running` is a year's cost before any discount. Otherwise it is that of the whole run.
        """
        model, rows = self.model, {}
        years = discounted_hours(model) / YEAR if model.is_long_run else 1.0
        for component in priced_components(model):
            metric = names.cost_metric(component)
            total = self.run.metrics["mean"].get(metric, np.nan)
            rows[metric] = (total, np.nan, total) if component in _CAPITAL else (np.nan, total / years, total)
        return pd.DataFrame(list(rows.values()), index=list(rows), columns=["once", "running", "total"], dtype=float)


def proposal_of(result: Result) -> Proposal | None:
    """None for a result that is not about one plan."""
    if isinstance(result, Validation):
        return Proposal(result.simulation)
    if not isinstance(result, Recommendation):
        return Proposal(result) if isinstance(result, Simulation | Solution) else None
    if result.refined is None:
        return None
    today, current = result.scenario.staffing, result.current
    is_comparable = current and current.settled and current.staffing == today != result.refined.staffing
    if not is_comparable:
        return Proposal(result.refined, today)
    return Proposal(result.refined, today, current, result.extra_cost)


def cost_interval(run: Simulation | Solution) -> tuple[float, float] | None:
    """None unless the simulation's chance has a part in the total cost."""
    _, low, high = with_ends(run.metrics, "cost")
    return (low, high) if high - low > _ROUNDING * high else None
