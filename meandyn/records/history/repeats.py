"""Orders that take up several rows of an export, as one row for each booking of labour does."""

from dataclasses import replace

import numpy as np
import pandas as pd

from meandyn.records.logs.orders import first_rows_of_orders
from meandyn.records.logs.rows import Places, Rows
from meandyn.records.tables.cells import is_blank, rough_number
from meandyn.records.tables.columns import Column
from meandyn.records.tables.table import Table, name_rows

# One order's largest booking may well equal the sum of its others by chance.
_FEWEST_SUMS, _ROUNDING = 3, 0.01


def with_continuations_filled(table: Table, roles: dict[str, Column]) -> Table:
    """A report often gives an order's number and dates in its first row only. Repeat them in the rows that follow."""
    heads = _heads_of_continuations(table, roles)
    if not heads:
        return table
    columns = []
    for column in table.columns:
        cells = list(column.cells)
        if column not in (roles.get("labour"), roles.get("outage")):
            for place, head in heads.items():
                if is_blank(cells[place]):
                    cells[place] = cells[head]
        columns.append(replace(column, cells=cells))
    rows = name_rows([table.row_numbers[place] for place in heads])
    return replace(
        table, columns=columns, notes=[*table.notes, f"With no {roles['order']}, the order above goes on in {rows}."]
    )


def _heads_of_continuations(table: Table, roles: dict[str, Column]) -> dict[int, int]:
    """Find the place of each row that continues an order, with that of the order's first row."""
    if "order" not in roles:
        return {}
    blanks = set(filter(is_blank, roles["order"].distinct))
    heads, head = {}, None
    for place, number in enumerate(roles["order"].cells):
        if number not in blanks:
            head = place
        elif head is not None and _continues(table, roles, place, head):
            heads[place] = head
        else:
            head = None
    return heads


def _continues(table: Table, roles: dict[str, Column], place: int, head: int) -> bool:
    """A row with another asset or date is an order without a number, and one of bare numbers may be a subtotal."""
    cells = [column.cells[place] for column in table.columns]
    if all(is_blank(cell) or rough_number(cell) is not None for cell in cells):
        return False
    date = "opened" if "opened" in roles else "closed"
    own = {role: roles[role] for role in ("asset", date, f"{date} time") if role in roles}
    filled = [role for role, column in own.items() if not is_blank(column.cells[place])]
    if date in filled and "asset" not in own:
        return False
    return all(own[role].cells[place] == own[role].cells[head] for role in filled)


def one_row_each(table: pd.DataFrame, column: Column | None, rows: Rows, notes: list[str]) -> pd.DataFrame:
    """Make one order of the rows that repeat its number, from its first opening to its last closing."""
    firsts = np.arange(len(table))
    if column:
        firsts = first_rows_of_orders(column, rows, np.zeros_like(firsts))
    table, firsts = table[rows.usable], firsts[rows.usable]
    repeats = firsts != table.index
    if not repeats.any():
        return table
    orders = table.groupby(firsts)
    merged: pd.DataFrame = table.loc[~repeats].copy()
    for role, how in (("opened", "min"), ("started", "min"), ("closed", "max")):
        if role in table:
            merged[role] = orders[role].agg(how)
    notes.append(f"{repeats.sum():,} rows repeat an earlier {column}, and count with it as one order.")
    if "labour" in table:
        merged["labour"] = _labour_of_orders(table, firsts, notes)
    return merged


def _labour_of_orders(table: pd.DataFrame, firsts: Places, notes: list[str]) -> "pd.Series[float]":
    orders = table.groupby(firsts)
    largest, total, bookings = orders["labour"].max(), orders["labour"].sum(min_count=1), orders["labour"].count()
    # If no order's rows differ in their labour, or in who booked it, each holds the whole order's.
    if all(orders[role].nunique().max() <= 1 for role in ("labour", "person") if role in table):
        notes.append("Its labour is the same in each, and counts once.")
        return largest
    holds_the_sum = np.isclose(2 * largest, total, rtol=_ROUNDING)
    if (bookings > 2).sum() >= _FEWEST_SUMS and holds_the_sum[bookings > 1].all():
        notes.append("One row of each holds the sum of the others' labour, which counts once.")
        return largest
    notes.append("Their labour is added up.")
    return total
