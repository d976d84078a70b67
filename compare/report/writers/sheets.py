"""What the workbook holds: the plan and the order list, then every table of the result, under words."""

from collections.abc import Callable, Hashable
from typing import Any

import pandas as pd

from compare.analyses.comparison import Comparison
from compare.report.pages.comparison import years_side_by_side
from compare.report.pages.page import Page
from compare.report.proposal import Proposal, proposal_of
from compare.report.tables.plan import cost_table, cost_title, stock_grid
from compare.report.tables.table import key_label, metric_label, owners_in, with_unit
from compare.report.tables.yearly import yearly_rows
from compare.report.writers.workbook import TOTAL
from meandyn.results.result import Result
from meandyn.results.words import CAUSE_NAMES, METHOD_NAMES, capital, metric_name, resource_label, state_name
from meandyn.scenario.today import today

_SHEETS = {
    "alternatives": "Options",
    "plans": "Analytic and proposed",
    "metrics": "Figures",
    "margins": "One more, one fewer",
    "too_near": "Too near to call",
    "stock": "Shelves",
    "ladder": "Methods side by side",
    "errors": "Where the gap comes from",
    "resources": "Bottlenecks",
    "timeline_half_width": "Timeline, 95% half-width",
    "ode_timeline": "Timeline, mean dynamics",
}
# Of columns, and of what the columns of `_OUR_WORDS` hold.
_WORDS = {
    **METHOD_NAMES,
    **CAUSE_NAMES,
    "refined": "proposed",
    "promised": "analytic, as promised",
    "ceiling": "unlimited resources",
    "current": "the file's own",
    "best_guess": "for the best guess",
    "resource": "crew or stock",
    "metric": "measure",
    "component": "cause",
    "low": "95% interval, from",
    "high": "95% interval, to",
    "least": "units down, from",
    "most": "units down, to",
    "or_more": "share with so many or more",
    "utilisation": "share of the time busy",
    "pareto": "no cheaper point is better",
    "dist": "distribution",
    "aic": "AIC",
    "alternative": "option",
    "difference_low": "difference, from",
    "difference_high": "difference, to",
    "extra_cost_low": "extra cost, from",
    "extra_cost_high": "extra cost, to",
    "chance_better": "chance of being the better one",
    "chance_better_low": "chance of being better, from",
    "chance_better_high": "chance of being better, to",
    "chance_of_target": "chance of meeting the target",
    "chance_of_target_low": "chance of the target, from",
    "chance_of_target_high": "chance of the target, to",
}
# In these tables a column means something of its own. {} stands for the result's leading metric.
_COLUMNS = {
    "figures": {"observed": "history", "mean": "model", "low": "95% band, from", "high": "95% band, to"},
    "frontier": {"mean": "{}", "people": "people on duty"},
    "too_near": {"mean": "{}"},
    "margins": {"mean": "change in {}", "cost": "change in cost", "change": "one more or fewer"},
    "remedies": {"mean": "gain in {}", "cost": "cost", "staffing": "new numbers"},
    "distributions": {"mean": "{}"},
    "inputs": {
        "input": "name in the files",
        "mean": "best guess (h)",
        "low": "low (h)",
        "high": "high (h)",
        "at_low": "gives, if low",
        "at_high": "gives, if high",
    },
}
_OUR_WORDS = ("method", "component", "plan")
_UNITS = "In the other sheets, shares are fractions of 1 and times are in hours."


def sheets_of(result: Result, page: Page) -> dict[str, pd.DataFrame]:
    sheets, proposal = {}, proposal_of(result)
    if proposal:
        sheets["Plan"] = _plan(proposal)
        if proposal.today is not None:
            sheets["Order list"] = _order_list(proposal)
        if not proposal.costs.empty:
            sheets["Cost"] = cost_table(proposal).rename_axis(cost_title(proposal)).reset_index()
        if proposal.model.has_sites:
            sheets["Spares by part and site"] = stock_grid(proposal.run.stock).reset_index(
                names="Part", allow_duplicates=True
            )
    sheets["Summary"] = _summary(result, page)
    if isinstance(result, Comparison):
        sheets["A year"] = years_side_by_side(result).reset_index(names="In a year", allow_duplicates=True)
    elif result.yearly and (scenario := getattr(result, "scenario", None)):
        header = [capital(result.yearly.basis), "In a year", "Hours on duty"]
        sheets["A year"] = pd.DataFrame(yearly_rows(result.yearly, scenario.costs.currency), columns=header)
    for name, table in result.tables().items():
        if name != "staffing":
            sheets[_SHEETS.get(name, capital(name.replace("_", " ")))] = _in_words(name, table, result)
    if result.cautions:
        # A workbook opens at its first sheet, and nobody should order from it without seeing them.
        sheets = {"Summary": sheets["Summary"]} | sheets
    return sheets


def _plan(proposal: Proposal) -> pd.DataFrame:
    crews, stocks, currency = proposal.crews, proposal.stocks, proposal.currency
    crews = crews.assign(
        kind="people on duty", now=crews["today"] * crews["each"], then=crews["planned"] * crews["each"]
    )
    stocks = stocks.assign(kind=stocks["table"].map({"parts": "spares", "pools": "items in a pool"}))
    table = pd.concat([crews, stocks]).rename_axis("key").reset_index()
    header = {
        "name": "Name",
        "kind": "What is counted",
        "site": "Site",
        "today": capital(today(proposal.scenario)),
        "planned": "Number" if proposal.today is None else "Proposed",
        "change": "Change",
        "now": f"Full-time equivalents {today(proposal.scenario)}",
        "then": "Full-time equivalents",
        "weekly_hours": "Hours a week",
        "wage": with_unit("Wage an hour", currency),
        "price": with_unit("Price", currency),
        "key": "Name in the files",
    }
    unused = [] if proposal.model.has_sites else ["site"]
    if proposal.today is None:
        unused += ["today", "change", "now"]
    return table[list(header)].drop(columns=unused).rename(columns=header)


def _order_list(proposal: Proposal) -> pd.DataFrame:
    """Every part has a row, so that one whose order is 0 is seen to have been considered."""
    orders, currency = proposal.orders, proposal.currency
    header = {
        "name": "Part",
        "number": "Part number",
        "description": "Description",
        "order": "To order",
        "price": with_unit("Price", currency),
        "cost": with_unit("Cost of the order", currency),
        "today": f"In stock {today(proposal.scenario)}",
        "planned": "Proposed",
        "surplus": "Not needed",
    }
    if proposal.model.has_sites:
        header["move"] = "To move between sites"
    if proposal.model.pools:
        header["pool"] = "Is a pool"
    for text in ("number", "description"):
        if not orders[text].any():
            del header[text]
    rows = orders.assign(pool=orders["table"] == "pools").to_dict("records")
    total = orders[["order", "cost", "today", "planned", "surplus", "move"]].sum(min_count=1)
    table = pd.DataFrame([*rows, {"name": TOTAL, **total.to_dict()}], columns=list(header))
    return table.rename(columns=header)


def _summary(result: Result, page: Page) -> pd.DataFrame:
    rows = [("Finding", page.headline)]
    if page.decision:
        rows = [("Decision", page.headline), *page.decision.answers.items()]
    rows[1:1] = [("Caution", caution) for caution in result.cautions]
    rows += [("Changes", line) for line in result.sources.changes_in_words]
    if isinstance(result, Comparison):
        rows += [("Option", line) for line in page.reasons]
        rows += [("Figures", table.caption) for table in page.plan if table.caption]
    rows += [("Note", note) for note in (*page.unsaid(result.all_notes), _UNITS)]
    rows += [("Method", method) for method in page.methods]
    return pd.DataFrame(rows, columns=[f"meandyn {result.command}", page.title])


def _in_words(name: str, table: pd.DataFrame, result: Result) -> pd.DataFrame:
    scenario = getattr(result, "scenario", None)
    owners, currency = (owners_in(scenario), scenario.costs.currency) if scenario else ([], "")
    worders: dict[Hashable, Callable[[Any], str]] = {
        "metric": lambda metric: metric_label(metric, currency),
        "state": lambda state: state_name(state, owners),
        "resource": resource_label,
        "staffing": lambda plan: "; ".join(f"{resource_label(key)}: {size:g}" for key, size in plan.items()),
        **dict.fromkeys(_OUR_WORDS, lambda word: _WORDS.get(word, word)),
    }

    def heading(column: str) -> str:
        if own := _COLUMNS.get(name, {}).get(column):
            words = capital(own.format(metric_name(getattr(result, "metric", ""))))
            return with_unit(words, currency if column == "cost" else "")
        if "timeline" in name and column != "hours":
            return state_name(column, owners)
        if scenario and column in getattr(result, "vary", ()):
            return key_label(column, scenario)
        if name == "replications" or column in ("cost", getattr(result, "metric", None)):
            return metric_label(column, currency)
        return _heading(column)

    flat = table.reset_index(drop=table.index.name is None)
    flat = flat.assign(**{str(column): flat[column].map(worders[column]) for column in flat if column in worders})
    return flat.rename(columns=heading)


def _heading(column: str) -> str:
    """A study has each staffing key under the name of its plan."""
    first, _, rest = column.partition(".")
    if rest and first in ("analytic", "refined"):
        return f"{resource_label(rest)}, {_WORDS.get(first, first)}"
    if rest and first in ("crews", "parts", "pools", "sites"):
        return resource_label(column)
    return capital(_WORDS.get(column, column.replace("_", " ").replace(".", " ")))
