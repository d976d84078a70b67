"""The tables of a plan itself: its people, its spares, where they lie, and its cost."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from compare.report.proposal import Proposal, cost_interval
from compare.report.tables import Table, cell, with_unit
from meandyn.results.metrics import counted, figure
from meandyn.results.stock import CENTRE
from meandyn.results.words import capital, metric_name
from meandyn.scenario.period import period_of
from meandyn.scenario.today import today, todays_plan

# With more rows than these in each table, the first page would not hold them all.
_FIRST_PAGE_ROWS = 5
# As many sites as fit across a printed page, and as fit with their names written level.
_SITES_ACROSS, _LEVEL_NAMES = 18, 7
# A longer grid of stock is left to the appendix.
_MOST_PARTS = 20
_OPEN = "–"

# A column's cell, from the rows that it sums up.
Columns = dict[str, Callable[[pd.DataFrame], str]]


def plan_tables(proposal: Proposal) -> list[Table]:
    return [_people(proposal), _spares(proposal), _costs(proposal)]


def _people(proposal: Proposal) -> Table:
    crews, now = proposal.crews, today(proposal.scenario)
    columns: Columns = {"Hours a week": lambda rows: figure(rows["weekly_hours"].iloc[0]) if len(rows) == 1 else ""}
    if crews["today"].notna().any():
        # Those that change come first, then those that the file leaves open.
        crews = crews.sort_values("change", key=lambda change: -change.abs().fillna(0.5), kind="stable")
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
    orders, currency = proposal.orders, proposal.currency
    orders = orders[orders["planned"] + orders["surplus"] > 0]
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
        amount = "Value" if proposal.today is None else "Cost of the order"
        columns[with_unit("Price", currency)] = lambda rows: figure(rows["price"].iloc[0]) if len(rows) == 1 else ""
        columns[with_unit(amount, currency)] = lambda rows: figure(rows["cost"].sum())
    return _summed("Spares" if proposal.today is None else "Order list", "Part", orders, columns, caption)


def _item_name(order: "pd.Series[Any]") -> str:
    """Name what is ordered, with its number and description where those say more than its name."""
    if order["table"] == "pools":
        return f"{order['name']} (pool)"
    details = [text for text in (order["number"], order["description"]) if text and text != order["name"]]
    return with_unit(order["name"], "; ".join(details))


def _summed(title: str, thing: str, table: pd.DataFrame, columns: Columns, caption: str) -> Table:
    """With a total and, if it is long, a short form that sums up all but its first rows."""

    def line(name: str, rows: pd.DataFrame) -> list[str]:
        return [name, *(column(rows) for column in columns.values())]

    lines = [line(name, table.iloc[[place]]) for place, name in enumerate(table["name"])]
    whole = Table(title, [thing, *columns], lines, caption, total=line("In all", table) if len(table) > 1 else None)
    if len(table) <= _FIRST_PAGE_ROWS:
        return whole
    rest = table.iloc[_FIRST_PAGE_ROWS - 1 :]
    others = line(f"{counted(len(rest), 'other')} (see appendix)", rest)
    return replace(whole, short=replace(whole, rows=[*lines[: _FIRST_PAGE_ROWS - 1], others]))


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
