"""The table of what a scenario implies in a year, for a planner to hold against what they know."""

from compare.report.tables.table import Table, metric_label
from meandyn.model.names import cost_metric
from meandyn.results.yearly import Yearly, rounded

_MOST_PARTS = 15


def yearly_rows(year: Yearly, currency: str, most_parts: int | None = None) -> list[tuple[str, float, float | None]]:
    """List each figure's name, its amount and, for labour, the hours on duty. The commonest failures come first."""
    counts = [(f"Failures of {part}", count) for part, count in year.failures.items()]
    counts += [(f"Removals of {part}, for any cause", count) for part, count in year.removals.items()]
    rushed = [(f"Rush orders of {part}", count) for part, count in year.rush_orders.items()]
    counts = _commonest(counts, most_parts, "The other") + _commonest(rushed, most_parts, "Rush orders of the other")
    rows: list[tuple[str, float, float | None]] = [(name, count, None) for name, count in counts]
    rows += [(f"Labour of {crew} (h)", hours, year.on_duty[crew]) for crew, hours in year.labour.items()]
    rows += [(metric_label(cost_metric(name), currency), amount, None) for name, amount in year.spent.items()]
    return rows


def _commonest(counts: list[tuple[str, float]], most: int | None, others: str) -> list[tuple[str, float]]:
    counts = sorted(counts, key=lambda row: -row[1])
    if most is None or len(counts) <= most + 1:
        return counts
    return [*counts[:most], (f"{others} {len(counts) - most:,} parts", sum(count for _, count in counts[most:]))]


def yearly_table(year: Yearly, currency: str) -> Table:
    rows = [
        [name, rounded(amount), "" if on_duty is None else rounded(on_duty)]
        for name, amount, on_duty in yearly_rows(year, currency, _MOST_PARTS)
    ]
    header = ["", "In a year", "Hours on duty"][: 3 if year.labour else 2]
    caption = f"For the whole fleet, {year.basis}. If your own year looks different, mend the inputs first."
    return Table("What the model implies in a year", header, [row[: len(header)] for row in rows], caption)
