"""The tables of a plan itself: its people, its spares, where they lie, and its cost."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from compare.report.proposal import Proposal, cost_interval
from compare.report.tables.table import Table, cell, with_unit
from meandyn.results.metrics import figure
from meandyn.results.stock import CENTRE
from meandyn.results.words import capital, metric_name
from meandyn.scenario.period import period_of
from meandyn.scenario.today import today, todays_plan

# With more rows than these in each table, the first page would not hold them all.
_FIRST_PAGE_ROWS = 5
# An order of up to so many lines is on the first page whole.
_LONGEST_ORDER = 15
_SCREEN_ROWS = 10
# As many sites as fit across a printed page, and as fit with their names written level.
_SITES_ACROSS, _LEVEL_NAMES = 18, 7
# A longer grid of stock is left to the appendix.
_MOST_PARTS = 20
_OPEN = "–"

# A column's cell, from the rows that it sums up.
Columns = dict[str, Callable[[pd.DataFrame], str]]


def plan_tables(proposal: Proposal) -> list[Table]:
    return [_people(proposal), _spares(proposal), _costs(proposal)]


def plan_in_brief(proposal: Proposal) -> Table:
    """Put the people and the spares into one table that fits a screen. What changes comes first."""
    crews, orders = _changes_first(proposal.crews), _stocked(proposal.orders)
    crews = crews.assign(name=crews["name"] + " (on duty)")
    orders = orders.assign(name=orders["name"] + orders["table"].map({"parts": " (spares)", "pools": " (pool)"}))
    columns: Columns = {}
    if crews["today"].notna().any() or orders["today"].notna().any():
        columns[capital(today(proposal.scenario))] = lambda rows: _count(rows["today"].sum(min_count=1))
    columns["Number" if proposal.today is None else "Proposed"] = lambda rows: _count(rows["planned"].sum())
    for name, column in (("To order", "order"), ("To move", "move"), ("Not needed", "surplus")):
        if orders["today"].notna().any() and orders[column].any():
            columns[name] = partial(_sum_if_any, column)
    if orders["cost"].any():
        columns[with_unit(_amount_name(proposal), proposal.currency)] = partial(_sum_if_any, "cost")
    crew_rows = _lines(crews, columns, max(_SCREEN_ROWS - len(orders), _SCREEN_ROWS // 2), "other crews")
    order_rows = _lines(orders, columns, _SCREEN_ROWS - len(crew_rows), "other parts")
    caption = "Spares are over all sites; --details has each site." if proposal.model.has_sites else ""
    return Table("The plan", ["", *columns], [*crew_rows, *order_rows], caption)


def _sum_if_any(column: str, rows: pd.DataFrame) -> str:
    return figure(rows[column].sum()) if column in rows and rows[column].any() else ""


def _changes_first(crews: pd.DataFrame) -> pd.DataFrame:
    """Those that change come first, then those that the file leaves open."""
    return crews.sort_values("change", key=lambda change: -change.abs().fillna(0.5), kind="stable")


def _stocked(orders: pd.DataFrame) -> pd.DataFrame:
    return orders[orders["planned"] + orders["surplus"] > 0]


def _amount_name(proposal: Proposal) -> str:
    return "Value" if proposal.today is None else "Cost of the order"


def _people(proposal: Proposal) -> Table:
    crews, now = proposal.crews, today(proposal.scenario)
    columns: Columns = {"Hours a week": lambda rows: figure(rows["weekly_hours"].iloc[0]) if len(rows) == 1 else ""}
    if crews["today"].notna().any():
        crews = _changes_first(crews)
        columns[f"On duty {now}"] = lambda rows: _count(rows["today"].sum(skipna=False))
        columns["On duty, proposed"] = lambda rows: _count(rows["planned"].sum())
        columns[f"Full-time equivalents {now}"] = lambda rows: _equivalents(rows, "today")
        columns["Full-time equivalents, proposed"] = lambda rows: _equivalents(rows, "planned")
    else:
        crews = crews.sort_values("planned", ascending=False, kind="stable")
        columns["On duty"] = lambda rows: _count(rows["planned"].sum())
        columns["Full-time equivalents"] = lambda rows: _equivalents(rows, "planned")
    caption = f"One full-time employee is on duty for {figure(proposal.scenario.costs.working_year)} h a year."
    if 0 < crews["today"].isna().sum() < len(crews):
        caption += " A dash: the file leaves the number open."
    return _summed("People", "Crew", crews, columns, caption)


def _spares(proposal: Proposal) -> Table:
    orders, currency = _stocked(proposal.orders), proposal.currency
    orders = orders.assign(name=[_item_name(row) for _, row in orders.iterrows()])
    columns: Columns = {"Spares": lambda rows: _count(rows["planned"].sum())}
    caption = "Over all sites." if proposal.model.has_sites else ""
    if orders["today"].notna().any():
        columns = {
            f"In stock {today(proposal.scenario)}": lambda rows: _count(rows["today"].sum(min_count=1)),
            "Proposed": columns["Spares"],
            "To order": lambda rows: _count(rows["order"].sum()),
        }
        if orders["move"].any():
            columns["To move"] = lambda rows: _count(rows["move"].sum())
        if orders["surplus"].any():
            columns["Not needed"] = lambda rows: _count(rows["surplus"].sum())
    if orders["price"].any():
        columns[with_unit("Price", currency)] = lambda rows: figure(rows["price"].iloc[0]) if len(rows) == 1 else ""
        columns[with_unit(_amount_name(proposal), currency)] = lambda rows: figure(rows["cost"].sum())
    if proposal.today is None:
        return _summed("Spares", "Part", orders, columns, caption)
    # The orders come first, and one more row sums up the parts that need none.
    room = min(max(int(orders["order"].gt(0).sum()) + 1, _FIRST_PAGE_ROWS), _LONGEST_ORDER + 1)
    return _summed("Order list", "Part", orders, columns, caption, room)


def _item_name(order: "pd.Series[Any]") -> str:
    """Name what is ordered, with its number and description where those say more than its name."""
    if order["table"] == "pools":
        return f"{order['name']} (pool)"
    details = [text for text in (order["number"], order["description"]) if text and text != order["name"]]
    return with_unit(order["name"], "; ".join(details))


def _summed(
    title: str, thing: str, table: pd.DataFrame, columns: Columns, caption: str, room: int = _FIRST_PAGE_ROWS
) -> Table:
    """With a total and, if it has more rows than there is room for, a short form."""
    total = _line("In all", table, columns) if len(table) > 1 else None
    whole = Table(title, [thing, *columns], _lines(table, columns, len(table), ""), caption, total=total)
    if len(table) <= room:
        return whole
    return replace(whole, short=replace(whole, rows=_lines(table, columns, room, "others (see appendix)")))


def _lines(table: pd.DataFrame, columns: Columns, room: int, others: str) -> list[list[str]]:
    """If there is not room for a line for each row, the last line sums up the others."""
    named = len(table) if len(table) <= room else room - 1
    lines = [_line(name, table.iloc[[place]], columns) for place, name in enumerate(table["name"].iloc[:named])]
    if named < len(table):
        lines.append(_line(f"{len(table) - named:,} {others}", table.iloc[named:], columns))
    return lines


def _line(name: str, rows: pd.DataFrame, columns: Columns) -> list[str]:
    return [name, *(column(rows) for column in columns.values())]


def _count(number: float) -> str:
    return _OPEN if math.isnan(number) else f"{number:,.0f}"


def _equivalents(crews: pd.DataFrame, column: str) -> str:
    number = (crews[column] * crews["each"]).sum(skipna=False)
    return _OPEN if math.isnan(number) else f"{number:,.1f}"


def cost_table(proposal: Proposal) -> pd.DataFrame:
    """In numbers, under the words that the page and the workbook both use. The last row is the total."""
    table = proposal.costs
    if proposal.current:
        table = table.assign(today=proposal.current.metrics["mean"].reindex(table.index))
    table = table.rename(index=lambda metric: capital(metric_name(metric).removeprefix("cost of ")))
    table.loc["In all"] = table.sum(min_count=1)
    table = table.dropna(axis="columns", how="all")
    running = "Each year" if proposal.model.is_long_run else "Running"
    own = f"{capital(todays_plan(proposal.scenario))}, whole period"
    header = {"once": "Once", "running": running, "total": "Whole period", "today": own}
    return table.rename(columns=header)


def cost_title(proposal: Proposal) -> str:
    return with_unit(f"Cost {period_of(proposal.scenario)}", proposal.currency)


def _costs(proposal: Proposal) -> Table:
    if proposal.costs.empty:
        return Table("", [], [])
    table = cost_table(proposal)
    *rows, total = ([str(name), *(cell("cost", amount) for amount in row)] for name, row in table.iterrows())
    captions = []
    if interval := cost_interval(proposal.run):
        captions.append("The total is simulated, with a 95% interval of {} to {}.".format(*map(figure, interval)))
    if proposal.model.is_long_run and proposal.model.prices.discount and proposal.model.prices.years > 1:
        captions.append("The first year is not discounted.")
    if "cost.spares" in proposal.costs.index and proposal.orders["today"].any():
        captions.append("Spares count at their price, whether owned or still to order.")
    if free := sum(bool(resource.stated) and not resource.price for resource in proposal.model.resources):
        captions.append(f"The file has no wage or price for {free:,} of the crews and stocks, which count as free.")
    return Table(cost_title(proposal), ["", *table.columns], rows, " ".join(captions), total=total)


def stock_grid(stock: pd.DataFrame) -> pd.DataFrame:
    """A row for each part and a column for each site, the centre first."""
    sites = list(dict.fromkeys([CENTRE, *stock["site"]]))
    grid = stock.pivot_table(index="part", columns="site", values="stock", aggfunc="sum")
    return grid.reindex(index=stock["part"].unique(), columns=sites)


def site_tables(proposal: Proposal) -> Iterator[Table]:
    """The grid of stock, in blocks that fit a page. If those are left to the appendix, each site's sums come first."""
    if not proposal.model.has_sites:
        return
    grid = stock_grid(proposal.run.stock)
    blocks = math.ceil(len(grid.columns) / _SITES_ACROSS)
    is_large, across = blocks > 1 or len(grid) > _MOST_PARTS, math.ceil(len(grid.columns) / blocks)
    if is_large:
        yield _site_sums(proposal)
    changed = proposal.stocks.query("table == 'parts' and change != 0").dropna(subset="today").to_dict("records")
    before = {(row["name"], row["site"]): f" ({today(proposal.scenario)} {row['today']:,.0f})" for row in changed}
    for start in range(0, len(grid.columns), across):
        block = grid.iloc[:, start : start + across]
        upright = len(block.columns) > _LEVEL_NAMES
        notes = {} if upright else before
        rows = [
            [str(part), *(_count(number) + notes.get((part, site), "") for site, number in row.items())]
            for part, row in block.iterrows()
        ]
        title = with_unit("Spares by part and site", f"{start // across + 1} of {blocks}" if blocks > 1 else "")
        caption = "A dash: no fleet at the site has the part." if block.isna().any(axis=None) else ""
        total = ["In all", *map(_count, block.sum())]
        yield Table(title, ["Part", *block.columns], rows, caption, is_large, total, upright=upright)


def _site_sums(proposal: Proposal) -> Table:
    stock, prices = proposal.run.stock, {name: part.price for name, part in proposal.scenario.parts.items()}
    sites = stock.assign(value=stock["stock"] * stock["part"].map(prices)).groupby("site", sort=False)
    rows = [
        [str(site), _count(row["stock"]), figure(row["value"]), f"{row['backorders']:.2f}"]
        for site, row in sites[["stock", "value", "backorders"]].sum().iterrows()
    ]
    header = ["Site", "Spares", with_unit("Value", proposal.currency), "Slots waiting for a spare, on average"]
    return Table("Spares by site", header, rows, "The report's appendix and the workbook have each part at each site.")
