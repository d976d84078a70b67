"""The stock of each part at each site, with what it delivers."""

import math

import pandas as pd

from meandyn.model.model import Model
from meandyn.model.resources import Plan, Shelf
from meandyn.values.distributions import Floats

CENTRE = "(centre)"


def stock_table(model: Model, plan: Plan, totals: Floats) -> pd.DataFrame:
    """A row for each shelf, part by part. Its fill rate and backorders are those of the fleets that draw on it."""
    rows, places = [], {part: place for place, part in enumerate(model.parts)}
    for shelf in sorted(model.shelves, key=lambda shelf: places[shelf.name]):
        exchanges = [position.exchange for position in model.users[shelf] if position.exchange]
        waiting = sum(totals[exchange.backorders] + exchange.awaited(totals) for exchange in exchanges)
        backorders = max(waiting / totals[model.books.hours], 0.0)
        rows.append(
            (
                shelf.name,
                CENTRE if shelf.site is None else shelf.site,
                int(plan[shelf.number]),
                fill_rate(model, shelf, totals),
                backorders,
            )
        )
    return pd.DataFrame(rows, columns=["part", "site", "stock", "fill_rate", "backorders"])


def fill_rate(model: Model, shelf: Shelf, totals: Floats) -> float:
    exchanges = [position.exchange for position in model.users[shelf] if position.exchange]
    asked, filled = sum(totals[e.asked] for e in exchanges), sum(totals[e.filled] for e in exchanges)
    return float(min(max(filled / asked, 0.0), 1.0)) if asked > 0 else math.nan
