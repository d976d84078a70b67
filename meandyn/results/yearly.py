"""What a model implies in a year, in the figures that a planner knows by heart."""

from dataclasses import dataclass, field

from meandyn.errors import first_few
from meandyn.model.model import Model
from meandyn.model.positions import Position
from meandyn.model.resources import Plan
from meandyn.results.costs import priced_components
from meandyn.results.words import money
from meandyn.values.distributions import Floats
from meandyn.values.quantities import YEAR

_MOST_NAMED = 4


@dataclass(frozen=True)
class Yearly:
    """This is one year of the whole fleet under one plan. A run with a horizon or an upgrade is scaled to a year."""

    basis: str
    """The method and the plan that the figures come from, in words."""
    failures: dict[str, float]
    """By part, for the parts that are removed only when they fail."""
    removals: dict[str, float]
    """By part, for the others: failures, false alarms, overhauls and planned work together."""
    labour: dict[str, float]
    """By crew, the person-hours of work."""
    on_duty: dict[str, float]
    """By crew, the person-hours on duty."""
    spent: dict[str, float]
    """The money paid for wages, repairs and trips, where the scenario puts a price on them."""
    rush_orders: dict[str, float] = field(default_factory=dict)
    """By part, for the parts that can be rushed in."""

    def __str__(self) -> str:
        return self.in_words()

    def in_words(self, currency: str = "") -> str:
        """Put the year into one sentence, with the parts that fail most often."""
        counts = sorted((self.failures | self.removals).items(), key=lambda item: -item[1])
        removed = [f"{rounded(count)} of {part}" for part, count in counts]
        clauses = [f"{'removals' if self.removals else 'failures'}: {first_few(removed, _MOST_NAMED)}"]
        if self.rush_orders:
            clauses.append(f"rush orders: {rounded(sum(self.rush_orders.values()))}")
        if self.labour:
            labour, on_duty = sum(self.labour.values()), sum(self.on_duty.values())
            clauses.append(f"labour: {rounded(labour)} h of {rounded(on_duty)} h on duty")
        if self.spent:
            clauses.append(f"money spent: {money(sum(self.spent.values()), currency)}")
        return f"In a year, {self.basis}, {'; '.join(clauses)}."


def rounded(amount: float) -> str:
    """Write a yearly amount as a whole number, or to two digits if it is small."""
    if amount >= 10:
        return f"{amount:,.0f}"
    return f"{max(round(amount, 4), 0.0):.2g}"


def yearly_figures(model: Model, plan: Plan, totals: Floats, basis: str) -> Yearly:
    """Scale a method's totals to a year."""
    year = totals * YEAR / totals[model.books.hours]
    if model.upgraded:
        basis = f"at the pace of the upgrade, {basis}"
    failures, removals, rush_orders = {}, {}, {}
    for part, positions in model.parts.items():
        count = float(sum(year[position.removals] for position in positions))
        if any(map(_is_removed_while_working, positions)):
            removals[part] = count
        else:
            failures[part] = count
        if orders := [position.emergency.orders for position in positions if position.emergency]:
            rush_orders[part] = max(float(year[orders].sum()), 0.0)
    labour = {crew.name: float(year[crew.busy]) for crew in model.crews}
    on_duty = {crew.name: float(plan[crew.number] * year[crew.staffed]) for crew in model.crews}
    paid = {
        "wages": sum(crew.price * on_duty[crew.name] for crew in model.crews),
        "repairs": year[model.books.spent_on_repairs],
        "trips": year[model.books.spent_on_trips],
    }
    spent = {name: float(paid[name]) for name in priced_components(model) if name in paid}
    return Yearly(basis, failures, removals, labour, on_duty, spent, rush_orders)


def _is_removed_while_working(position: Position) -> bool:
    check = position.original.check
    return bool(position.planned or position.overhaul or (check and check.false_alarm))
