"""A plan's people, spares and cost in sentences, against the file's own where it has one."""

from collections.abc import Iterator

import pandas as pd

from compare.report.proposal import Proposal
from compare.report.words.answers import Detail
from meandyn.errors import first_few
from meandyn.results.metrics import counted, significant
from meandyn.results.words import capital, listed, money
from meandyn.scenario.period import period_of
from meandyn.scenario.today import is_todays, today, todays_plan
from sim.experiments.estimates import Estimate

_MOST_NAMED = 3
_KNOWN = {"cost.spares", "cost.equipment", "cost.wages"}
_LOSSES = ["cost.downtime", "cost.degraded"]
_ROUNDING = 1e-9
# Two costs count as much the same only if their difference is known to this share of them.
_MUCH_THE_SAME = 0.01


def change_in_words(proposal: Proposal) -> str:
    """The whole of what to do, in a line."""
    crews, orders, steps = proposal.crews, proposal.orders, []
    if more := _sum(crews["change"].clip(lower=0)):
        steps.append(f"put {counted(more, 'more person', 'more people')} on duty")
    if fewer := -_sum(crews["change"].clip(upper=0)):
        steps.append(f"have {_people(fewer)} fewer on duty{' elsewhere' if more else ''}")
    if unstated := _sum(crews["planned"][crews["today"].isna()]):
        where = " in the crews that the file leaves open" if crews["today"].notna().any() else ""
        steps.append(f"have {_people(unstated)} on duty{where}")
    if order := _sum(orders["order"]):
        verb, cost = "buy" if orders["today"].notna().any() else "stock", orders["cost"].sum()
        # After a change in people, the price would be read as that of both.
        price = f" for {money(cost, proposal.currency)}" if cost and not steps else ""
        steps.append(f"{verb} {counted(order, 'spare')}{price}")
    if move := _sum(orders["move"]):
        steps.append(f"move {counted(move, 'spare')} between sites")
    return listed(steps) or "keep the plan as it is"


def people_in_words(proposal: Proposal) -> Iterator[str]:
    crews = proposal.crews
    if not (people := _sum(crews["planned"])):
        return
    equivalents = (crews["planned"] * crews["each"]).sum()
    sentence = f"{_people(people)} on duty, which takes {equivalents:,.1f} full-time equivalents"
    if proposal.model.upgraded:
        sentence += " while the upgrade lasts"
    if crews["change"].eq(0).all():
        yield Detail(f"{sentence}, {_unchanged(proposal)}.")
        return
    yield f"{sentence}."
    for verb, rows in (("Hire", crews[crews["change"] > 0]), ("Release", crews[crews["change"] < 0])):
        if len(rows):
            equivalents = (rows["change"].abs() * rows["each"]).sum()
            named = [f"{row['name']} ({row['change']:+,.0f} on duty)" for row in rows.to_dict("records")]
            yield f"{verb} {equivalents:,.1f} full-time equivalents: {first_few(named, _MOST_NAMED)}."
    if proposal.today is not None and crews["today"].isna().all():
        yield Detail("The file does not say how many there are.")


def spares_in_words(proposal: Proposal) -> Iterator[str]:
    orders = proposal.orders
    if orders.empty:
        return
    held, cost = _sum(orders["planned"]), orders["cost"].sum()
    sentence = counted(held, "spare") if held else "No spares"
    if (kinds := int(orders["planned"].gt(0).sum())) > 1:
        sentence += f" of {kinds:,} kinds"
    if orders["today"].isna().all():
        yield f"{sentence}, worth {money(cost, proposal.currency)}." if cost else f"{sentence}."
        if held and proposal.today is not None:
            yield "The file states no stock, so none counts as owned."
    elif proposal.stocks["change"].eq(0).all():
        yield f"{sentence}, {_unchanged(proposal)}."
    else:
        yield f"{sentence}, against {_sum(orders['today']):,} {today(proposal.scenario)}."
        yield from _change_in_stock(proposal)


def _change_in_stock(proposal: Proposal) -> Iterator[str]:
    orders = proposal.orders
    if order := _sum(orders["order"]):
        cost = orders["cost"].sum()
        yield f"Order {order:,}, for {money(cost, proposal.currency)}." if cost else f"Order {order:,}."
    if move := _sum(orders["move"]):
        yield f"Move {move:,} between sites."
    if surplus := _sum(orders["surplus"]):
        yield f"Of those owned, {surplus:,} {'is' if surplus == 1 else 'are'} more than the target needs."
    if proposal.stocks["today"].isna().any():
        yield "Stock that the file does not state is not counted as owned."


def cost_in_words(proposal: Proposal, is_best_guess: bool) -> Iterator[str]:
    costs, metrics = proposal.costs, proposal.run.metrics
    if costs.empty:
        yield Detail("The file gives no wages or prices.")
        return
    paid, lost = costs.drop(index=_LOSSES, errors="ignore"), costs.reindex(_LOSSES)["running"].sum()
    yearly, shares = " a year" if proposal.model.is_long_run else "", []
    if once := paid["once"].sum():
        things = " and ".join(name.removeprefix("cost.") for name in paid.dropna(subset="once").index)
        shares.append(f"{money(once, proposal.currency)} once for all {things}")
    if running := paid["running"].sum():
        shares.append(f"{_amount(running, proposal)}{yearly} to run")
    if lost:
        shares.append(f"{_amount(lost, proposal)}{yearly} in lost service")
    if len(shares) > 1 or (yearly and running + lost):
        yield Detail(capital(f"{listed(shares)}."))
    yield f"In all, {_amount(metrics['mean']['cost'], proposal)} {period_of(proposal.scenario)}."
    if proposal.extra_cost is not None:
        yield _against_today(proposal.extra_cost, proposal)
    is_unsure = is_best_guess and not _is_known(proposal)
    if is_unsure:
        yield Detail("Running costs are at the best guess.")
    yield from _against_the_limit(proposal, is_unsure)


def _against_the_limit(proposal: Proposal, is_unsure: bool) -> Iterator[str]:
    if (purchases := proposal.scenario.costs.purchases) is not None and proposal.today is not None:
        bought = money(proposal.orders["cost"].sum(), proposal.currency)
        yield f"The order takes {bought} of the {money(purchases, proposal.currency)} for purchases."
    if (budget := proposal.scenario.costs.budget) is None:
        return
    spent, allowed = money(proposal.outlay, proposal.currency), money(budget, proposal.currency)
    if proposal.overrun:
        yield f"It takes {spent}, where the budget is {allowed}."
    else:
        yield f"It takes {spent} of the budget of {allowed}{'; worse inputs may overrun that' if is_unsure else ''}."


def _against_today(extra: Estimate, proposal: Proposal) -> str:
    """Say what more or less is paid out. Spares that are owned have been paid for, so holding fewer saves nothing."""
    surplus = (proposal.orders["surplus"] * proposal.orders["price"]).sum()
    more, other = extra.mean + surplus, todays_plan(proposal.scenario)
    opening = "With the spares that are owned left in stock, that" if surplus else "That"
    if abs(more) > extra.half_width + _ROUNDING * surplus:
        return f"{opening} is {_amount(abs(more), proposal)} {'more' if more > 0 else 'less'} than {other}."
    if extra.half_width <= _MUCH_THE_SAME * proposal.run.metrics["mean"]["cost"]:
        return f"{opening} is much the same as {other}."
    saved, added = (money(significant(extra.half_width + sign * more, 2), proposal.currency) for sign in (-1, 1))
    return f"{opening} is between {saved} less and {added} more than {other}; a smaller precision may narrow it."


def _unchanged(proposal: Proposal) -> str:
    return "as today" if is_todays(proposal.scenario) else "as set"


def _is_known(proposal: Proposal) -> bool:
    """Whether the plan's cost follows from its numbers alone."""
    return set(proposal.costs.index) <= _KNOWN and not proposal.model.upgraded


def _amount(amount: float, proposal: Proposal) -> str:
    if _is_known(proposal):
        return money(amount, proposal.currency)
    return f"about {money(significant(amount, 3), proposal.currency)}"


def _people(number: int) -> str:
    return counted(number, "person", "people")


def _sum(numbers: "pd.Series[float]") -> int:
    return round(numbers.sum())
