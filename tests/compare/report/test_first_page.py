"""The first page and the workbook, held against sums made by hand."""

import io
import re
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import compare
import meandyn
from compare import plots
from compare.report.pages import page_of
from compare.report.proposal import Proposal
from compare.report.tables.plan import plan_tables
from compare.report.words.outcomes import units_down_in_words
from compare.report.writers.sheets import sheets_of
from compare.report.writers.workbook import workbook
from meandyn.results.metrics import in_words
from meandyn.results.words import money, state_name
from meandyn.scenario.schema import staffed
from sim.experiments.estimates import Estimate
from tests.compare.report.helpers import drawn
from tests.fleets import shop

IDENTIFIER = re.compile(r"[a-z]_[a-z]|\b(?:cost|crews|parts|sites|fleets|units)\.\w")
PLAN = {
    "crews.line.size": 1,
    "crews.shop.size": 2,
    "parts.00123.spares": 2,
    "sites.n.spares.00123": 2,
    "sites.1E5.spares.00123": 3,
    "parts.=1+1.5.spares": 1,
    "sites.n.spares.=1+1.5": 1,
    "sites.1E5.spares.=1+1.5": 2,
}


@pytest.fixture(scope="module")
def proposed(sited):
    """With known numbers in the place of those that the search found."""
    run = compare.simulate(staffed(sited.scenario, PLAN), engine="fast", jobs=1, replications=4, length=16_800)
    return replace(sited, refined=run)


def read(sheets):
    return openpyxl.load_workbook(io.BytesIO(workbook(sheets)))


def test_the_decision_is_against_the_files_own_plan(proposed):
    page = page_of(proposed)
    people, orders, cost = page.plan
    # 8,760 h round the clock, and 40 / 168 of that on shift, over a working year of 1,600 h.
    assert people.rows == [["line", "168", "2", "1", "10.9", "5.5"], ["shop", "40", "–", "2", "–", "2.6"]]
    assert "Release 5.5 full-time equivalents: line (-1 on duty)" in page.decision.answers["People"]
    # Of the 6 that are owned, the 3 too many at n are moved before one is bought.
    assert orders.rows == [
        ["=1+1.5", "0", "4", "4", "0", "2,000", "8,000"],
        ["00123", "6", "7", "1", "3", "500", "500"],
    ]
    assert "Order 5, for 8,500 EUR. Move 3 between sites." in page.decision.answers["Spares"]
    wages = 8760 * (30 + 2 * 40 * 40 / 168)
    assert cost.title == "Cost over 2 years, discounted at 25% a year (EUR)"
    assert cost.total == ["In all", "11,500", f"{wages:,.0f}", f"{11_500 + 1.8 * wages:,.0f}"]
    assert "taken as exact" in page.decision.answers["How sure"]


@pytest.mark.parametrize("status", ["unconfirmed", "interrupted"])
def test_a_plan_that_is_not_confirmed_is_not_recommended(sited, status):
    assert page_of(sited).decision.headline.startswith("Recommended")
    decision = page_of(replace(sited, status=status)).decision
    assert decision.headline.startswith("Do not sign") and "confirms" not in decision.answers["How sure"]


def test_a_plan_that_todays_beats_within_the_budget_is_not_recommended(hedged):
    scenario = hedged.scenario.with_changes({"costs.budget": 1e6})
    worse = replace(hedged, scenario=scenario, refined=hedged.current, current=hedged.refined)
    assert page_of(worse).decision.headline.startswith("Do not sign")


def test_a_plan_that_meets_its_target_beyond_the_budget_is_not_shown_as_good():
    scenario = shop(10, 90, 1, 2, crew={"wage": 1}, target={"operable": 0.9})
    for budget, tone in ((2 * 8760, "good"), (15_000, "bad")):
        result = compare.validate(scenario.with_changes({"costs.budget": budget}), engine="fast", jobs=1)
        decision = page_of(result).decision
        assert (result.verdict, decision.tone) == ("meets", tone)
    assert decision.headline.endswith("It is 2,520 over the budget.")


def test_under_a_budget_it_says_that_the_target_may_take_less(plan):
    decision = page_of(replace(plan, scenario=plan.scenario.with_changes({"costs.budget": 1e6}))).decision
    assert decision.headline.startswith("To get the most for the budget") and "far less" in decision.answers["Cost"]


def test_what_gets_worse_beside_the_target_is_on_the_first_page(hedged):
    assert "falls" not in page_of(hedged).decision.answers["Delivers"]
    today, proposed = hedged.current.metrics.copy(), hedged.refined.metrics.copy()
    today.loc["fully_working"], proposed.loc["fully_working"] = (0.702, 0.69, 0.71), (0.61, 0.6, 0.62)
    runs = {"current": replace(hedged.current, metrics=today), "refined": replace(hedged.refined, metrics=proposed)}
    delivers = page_of(replace(hedged, **runs)).decision.answers["Delivers"]
    assert "units fully working falls from 70.2% to 61.0%" in delivers


def test_a_difference_in_cost_that_is_poorly_known_is_not_called_small(hedged):
    cost = page_of(replace(hedged, extra_cost=Estimate(-5000, -12_000, 2000))).decision.answers["Cost"]
    assert "between 12,000 less and 2,000 more than the plan as set" in cost


def test_a_margin_is_in_points():
    assert in_words("least_margin", -0.0123) == "a least margin of -1.2 points over the fleets' targets"


def test_with_a_horizon_the_cost_is_that_of_the_run():
    depot = meandyn.example("small-depot").with_changes({"horizon": 1000})
    cost = page_of(meandyn.solve(depot)).plan[-1]
    assert (cost.title, cost.total) == ("Cost over the first 1,000 h", ["In all", "80,000", "150,000", "230,000"])


def test_the_chance_and_its_price_are_on_the_first_page(hedged):
    decision = page_of(hedged).decision
    extra = 8760 * (sum(hedged.refined.staffing.values()) - sum(hedged.best_guess.staffing.values()))
    assert f"is {hedged.assurance.mean:.0%}" in decision.headline
    assert extra > 0 and f"costs about {extra:,} more over one year" in decision.answers["How sure"]
    assert not re.search(r"\.\d{3}%", repr(decision))
    (row,) = hedged.assurance.inputs.itertuples()
    ends = [bar.get_x() + bar.get_width() for bar in drawn(plots.tornado, hedged).patches]
    assert ends == pytest.approx([row.at_low, row.at_high])


def test_a_plan_that_holds_only_at_the_best_guess_is_not_shown_as_safe(hedged):
    coin_toss = replace(hedged.assurance, mean=0.55, low=0.5, high=0.6, required=None)
    decision = page_of(replace(hedged, assurance=coin_toss)).decision
    assert decision.tone == "unsure" and decision.headline.startswith("For the best guess")


def test_identifiers_stay_in_the_appendix(sited, hedged):
    checked = compare.validate(sited.refined.scenario, engine="fast", jobs=1, replications=4, length=5000)
    for result in (sited, hedged, checked, checked.simulation):
        page = page_of(result)
        tables = [table for table in (*page.plan, *page.evidence) if not table.detail]
        texts = [repr((table.title, table.header, table.rows, table.caption)) for table in tables]
        texts += [*page.reasons, *(page.decision.answers.values() if page.decision else ())]
        for sheet in sheets_of(result, page).values():
            if "Name in the files" not in sheet and not sheet.columns[0].startswith("meandyn"):
                texts.append(sheet.to_csv(index=False))
        assert IDENTIFIER.findall(" ".join(texts)) == []


def test_words_for_states_and_money():
    owners = ["pump", "pump 2.5", "pump.repair"]
    assert state_name("parts.pump 2.5.upgraded.repair.1", owners) == "pump 2.5, upgraded: in repair, step 2"
    assert state_name("parts.pump.repair", owners) == "pump: in repair"
    assert state_name("parts.pump.repair.empty", owners) == "pump.repair: slots left empty"
    assert [money(-1200, currency) for currency in ("", "$", "EUR")] == ["-1,200", "-$1,200", "-1,200 EUR"]


def test_the_workbook_opens_with_the_plan_and_the_order_list(proposed):
    book = read(sheets_of(proposed, page_of(proposed)))
    assert book.sheetnames[:2] == ["Plan", "Order list"]
    orders = list(book["Order list"].iter_rows(min_row=2, max_col=4))
    assert [cell.value for cell in orders.pop()] == ["In all", 5, None, 8500]
    assert [[cell.value for cell in row] for row in orders] == [["=1+1.5", 4, 2000, 8000], ["00123", 1, 500, 500]]
    assert {"".join(cell.data_type for cell in row) for row in orders} == {"snnn"}
    grid = list(book["Spares by part and site"].values)
    assert grid == [("Part", "(centre)", "n", "1E5"), ("00123", 2, 2, 3), ("=1+1.5", 1, 1, 2)]


def test_the_order_list_has_each_parts_number_and_description(proposed):
    changes = {"parts.00123.number": "00123", "parts.00123.description": "Seal, 40 mm", "parts.=1+1.5.number": "P-7"}
    refined = replace(proposed.refined, scenario=proposed.refined.scenario.with_changes(changes))
    result = replace(proposed, refined=refined)
    page = page_of(result)
    assert [row[0] for row in page.plan[1].rows] == ["=1+1.5 (P-7)", "00123 (Seal, 40 mm)"]
    assert [row[:4] for row in read(sheets_of(result, page))["Order list"].values] == [
        ("Part", "Part number", "Description", "To order"),
        ("=1+1.5", "P-7", None, 4),
        ("00123", "00123", "Seal, 40 mm", 1),
        ("In all", None, None, 5),
    ]


@pytest.mark.parametrize("shown", ["68,205,000,000", "-123,456,789,012,345", "999.1234", "0.99996", "0.9999999912"])
def test_a_cell_has_the_room_and_the_decimals_for_its_number(shown):
    sheet = read({"x": pd.DataFrame({"n": [float(shown.replace(",", ""))]})}).active
    assert sheet.column_dimensions["A"].width >= len(shown) + 1
    assert len(sheet["A2"].number_format.partition(".")[2]) >= len(shown.partition(".")[2])


def test_a_row_is_as_tall_as_its_wrapped_text():
    sheet = read({"x": pd.DataFrame({"Note": ["word " * 36]})}).active
    assert sheet.row_dimensions[2].height == 3 * 15


def test_a_sheet_keeps_any_text_and_says_when_it_is_cut(monkeypatch):
    monkeypatch.setattr("compare.report.writers.workbook._MOST_CELLS", 8)
    names = ["<r>&</r>", "{=A1}", "http://localhost/", "TRUE", "left out"]
    sheet = read({"x" * 40: pd.DataFrame({"name": names, "n": [1.5, None, float("inf"), 2, 3]})}).active
    *rows, last = list(sheet.values)[1:]
    assert rows == list(zip(names, [1.5, None, None, 2], strict=False))
    assert "all 5 rows" in last[0]


def test_how_often_units_are_down(hedged):
    shares = {"least": [0, 1, 2, 4], "most": [0, 1, 3, 10], "share": [0.6, 0.32, 0.073, 0.007]}
    run = replace(hedged.refined, units_down=pd.DataFrame(shares | {"or_more": [1, 0.4, 0.08, 0.007]}))
    assert units_down_in_words(run).endswith(
        "2 or more are down 8% of the time, and 4 or more are down 0.7% of the time."
    )
    heights = [bar.get_height() for bar in drawn(plots.units_down, run).patches]
    assert heights == pytest.approx([60, 32, 7.3 / 2, 0.7 / 7])


def test_each_fleet_is_drawn_against_its_own_target(proposed):
    ax = drawn(plots.fleets, proposed)
    marks = {each.get_label(): each.get_offsets()[:, 0].tolist() for each in ax.collections}
    names = [text.get_text() for text in ax.get_yticklabels()]
    assert dict(zip(names, marks["the fleet's target"], strict=True)) == {"north": 0.95, "south": 0.97}
    means = proposed.refined.metrics["mean"]
    assert marks["simulated, 95% interval"] == [means[f"fleets.{name}.operable"] for name in names]


@pytest.mark.parametrize("proposed_place", [2, 5], ids=["another plan is far", "the proposed plan is far"])
def test_a_far_plan_does_not_squeeze_the_frontier(hedged, proposed_place):
    costs, means = [100, 101, 102, 103, 104, 900], [0.86, 0.865, 0.87, 0.875, 0.88, 0.885]
    table = pd.DataFrame(
        {"cost": costs, "people": 1, "spares": 0, "mean": means, "low": None, "high": None}, dtype=float
    )
    metrics = hedged.refined.metrics.copy()
    metrics.loc[["cost", "operable"], "mean"] = costs[proposed_place], means[proposed_place]
    result = replace(hedged, frontier=table, refined=replace(hedged.refined, metrics=metrics), current=None)
    ax = drawn(plots.frontier, result)
    ax.autoscale_view()
    (left, _), (right, _) = (ax.transData + ax.transAxes.inverted()).transform([(100, 0.87), (104, 0.87)])
    assert right - left > 0.5
    assert ("1 plan far from these is left out" in ax.get_title()) == (proposed_place == 2)
    assert "worked out, not simulated" in ax.get_legend_handles_labels()[1]


def test_todays_plan_is_on_the_frontier_however_far_it_is(hedged):
    metrics = hedged.current.metrics.copy()
    metrics.loc[["cost", "operable"], "mean"] = 5e6, 0.2
    ax = drawn(plots.frontier, replace(hedged, current=replace(hedged.current, metrics=metrics)))
    marks = {each.get_label(): each.get_offsets().tolist() for each in ax.collections}
    assert marks["the plan as set"] == [[5e6, 0.2]]


@pytest.mark.parametrize(("ordered", "named"), [(2, 4), (12, 12), (15, 15), (20, 15)])
def test_a_short_order_is_on_the_first_page_whole(ordered, named):
    part = {"life": 900, "spares": 1, "price": 10, "repair": {"time": 10}}
    scenario = meandyn.Scenario(units=5, parts={f"p{number}": part for number in range(30)})
    plan = {f"parts.p{29 - number}.spares": 2 for number in range(ordered)}
    proposal = Proposal(meandyn.solve(staffed(scenario, plan)), scenario.staffing)
    *rows, others = plan_tables(proposal)[1].short.rows
    assert len(rows) == named and [row[3] for row in rows[:ordered]] == ["1"] * min(ordered, named)
    assert (others[0], others[3]) == (f"{30 - named} others (see appendix)", str(max(ordered - named, 0)))
