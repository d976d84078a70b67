"""Whole commands on scenarios as planners write them, with every sentence of a verdict held against its numbers."""

import re
from pathlib import Path

import pytest

import compare
import meandyn
from meandyn.errors import UpgradeStalls
from meandyn.results.words import metric_name
from tests.fleets import (
    any_everyday_scenario,
    fixed,
    seeds,
    shop,
)
from tests.refusals import assert_stall_is_called_for

INPUTS = Path(__file__).parents[1] / "inputs"
EFFORT = {"engine": "fast", "jobs": 1, "precision": 0.25}
NUMBER = r"([+-]?[\d,]*\.?\d+)"


def is_shown(text, value, scale=100):
    """Whether these digits are the value, rounded. A share nearer to 100% is shown as "over 99.999999%"."""
    if text == "99.999999" and 99.999999 < scale * value < 100:
        return True
    return abs(float(text.replace(",", "")) - scale * value) <= 0.5001 * 10 ** -len(text.partition(".")[2])


def check_delivery(text, simulation, metrics):
    found = re.findall(rf"{NUMBER}%(?:(?! and \d)[\w ])*(?:\(95% interval {NUMBER} to {NUMBER}\))?", text)
    assert len(found) == len(metrics), text
    for metric, figures in zip(metrics, found, strict=True):
        assert all(
            is_shown(shown, end) for shown, end in zip(figures, simulation.metrics.loc[metric], strict=True) if shown
        )
    return found


def check_validation(result):
    opening, target, delivery, promised = re.fullmatch(
        r"(.*) its target of (.*): simulated, it gives (.*?)(?:, where the formulas promise (.*))?\.", result.summary
    ).groups()
    ends, bounds = result.simulation.metrics, re.findall(rf"{NUMBER}%", target)
    assert all(is_shown(shown, bound) for shown, bound in zip(bounds, result.target.values(), strict=True))
    shown = check_delivery(delivery, result.simulation, result.target)
    missed = any(ends["high"][metric] < bound for metric, bound in result.target.items())
    assert (opening == "This plan misses") == missed == (result.verdict == "misses")
    assert missed == any(float(high or mid) < float(bound) for (mid, _, high), bound in zip(shown, bounds, strict=True))
    if opening == "This plan meets":
        assert all(ends["low"][metric] >= bound - 1e-9 for metric, bound in result.target.items())
    for metric, figure in zip(result.target, re.findall(rf"{NUMBER}%", promised or ""), strict=False):
        assert is_shown(figure, result.ladder["formula"][metric])
    for sentence in result.explanation:
        check_reason(sentence, result)


def check_reason(sentence, result):
    ends, waiting = result.simulation.metrics, result.resources["slots_waiting"]
    metric = min(result.target, key=lambda name: ends["mean"][name] - result.target[name])
    promised = result.ladder["formula"].get(metric)
    if sentence.startswith(f"The gap to the promise in {metric_name(metric)}: "):
        steps = result.errors[result.errors["metric"] == metric].set_index("component")
        causes = {
            "too little": "capacity",
            "work that": "capacity",
            "chance queues": "quasi_regularity",
            "the shape": "distribution",
        }
        for size, cause in re.findall(rf"{NUMBER} points from ({'|'.join(causes)})", sentence):
            step = steps.loc[causes[cause]]
            assert is_shown(size, step["mean"]) and float(size) != 0 and not step["low"] <= 0 <= step["high"]
    elif said := re.match(rf"The gap to the promise in {metric_name(metric)} is {NUMBER} points", sentence):
        assert is_shown(said[1], ends["mean"][metric] - promised)
        assert not ends["low"][metric] <= promised <= ends["high"][metric]
    elif "cannot be told apart from the promise" in sentence:
        assert ends["low"][metric] - 1e-6 <= promised <= ends["high"][metric] + 1e-6
    elif sentence.startswith("No crew or stock can mend this"):
        mid, _, high = re.search(
            rf"gives .*?{NUMBER}%[\w ]*(?:\(95% interval {NUMBER} to {NUMBER})?", sentence
        ).groups()
        assert float(high or mid) <= 100 * result.target[metric] and result.blame is None
    elif said := re.match(rf"Most to blame is the \w+ (?:of )?([\w ]+), with {NUMBER}% of the waiting", sentence):
        assert result.blame == waiting.idxmax() and set(said[1].split(" at ")) <= set(result.blame.split("."))
        assert is_shown(said[2], waiting.max() / waiting.sum())
        row = result.resources.loc[result.blame]
        if said := re.search(rf"load it to {NUMBER}%, and it is busy {NUMBER}%", sentence):
            assert is_shown(said[1], row["load"]) and is_shown(said[2], row["utilisation"])
        else:
            said = re.search(rf"holds {NUMBER} where (\S+) are away", sentence)
            assert (float(said[1]), float(said[2])) == pytest.approx((row["number"], row["need"]), rel=0.005)
    elif sentence.startswith("No crew or stock is to blame"):
        assert waiting.sum() <= 1e-6
    else:
        check_advice(sentence, result, metric)


def check_advice(sentence, result, metric):
    if said := re.search(rf"puts chance queues at {NUMBER} points, and the simulation at {NUMBER}", sentence):
        simulated = result.errors.set_index(["metric", "component"])["mean"][metric, "quasi_regularity"]
        assert is_shown(said[1], result.corrected_errors[metric])
        assert is_shown(said[2], simulated)
    elif said := re.match(
        rf"Of the remedies tried.* is (\d.*), for {NUMBER} points(?:.* cost of {NUMBER}|.* saving of {NUMBER})?",
        sentence,
    ):
        best = result.remedies.loc[(result.remedies["cost"] / result.remedies["mean"]).idxmin()]
        assert said[1] == best["remedy"] and is_shown(said[2], best["mean"]) and best["low"] > 0
        assert is_shown(said[3] or f"-{said[4] or 0}", best["cost"], scale=1)
    elif said := re.match(r"Of the removals that find no spare, \d+% are at the stock of (\w+)", sentence):
        assert said[1] in result.blame.split(".") and result.resources["fill_rate"][result.blame] < 1
    elif "may decide it" in sentence or "can confirm 100%" in sentence:
        assert result.verdict == "undecided"
    else:
        assert sentence.startswith("`meandyn staff` finds") and result.blame and result.verdict == "misses", sentence


def check_recommendation(result):
    metrics = list(result.target) or [result.metric]
    if set(metrics) <= {"fill_rate", "restored_in_time"}:
        metrics.append("operable")
    budget = result.scenario.costs.budget
    if result.status == "unreachable" and budget:
        assert f"fit the budget of {budget:,.0f}" in result.summary
        return
    if result.status == "unreachable":
        assert result.summary.startswith("No plan can be shown to")
        check_delivery(result.summary.partition("resources give ")[2], result.ceiling, metrics)
        assert (
            result.ceiling.metrics["mean"][result.metric] < 1 - 0.9 * (1 - result.target[result.metric])
            or not result.ceiling.settled
        )
        return
    refined, _, analytic = result.summary.partition(" The analytic plan, ")
    assert refined.startswith("The proposed plan, confirmed") == result.confirmed
    refined, _, spending = refined.partition(" It takes ")
    check_delivery(refined.partition(" gives ")[2], result.refined, metrics)
    if analytic:
        check_delivery(analytic.partition(" gives ")[2], result.analytic, metrics)
    people = sum(size for key, size in result.refined.staffing.items() if key.startswith("crews."))
    assert bool(re.search(rf"has {people} pe", refined)) == (people > 0)
    if budget:
        costs = result.refined.metrics["mean"]
        paid = costs["cost"] - costs.get("cost.downtime", 0) - costs.get("cost.degraded", 0)
        assert is_shown(spending.split()[0], paid, scale=1) and (paid <= budget * (1 + 1e-9) or not result.confirmed)
        missed = any(result.refined.metrics["high"][metric] < bound for metric, bound in result.target.items())
        assert ("It misses" in spending) == missed
    elif result.confirmed:
        assert all(result.refined.metrics["low"][metric] >= bound for metric, bound in result.target.items())
    meandyn.Scenario(**result.refined.scenario.to_dict())


def check_sweep(result):
    table = result.outcomes
    named = table[table.iloc[:, 0] == int(re.search(r"units = (\d+)", result.summary)[1])].iloc[0]
    assert named[result.metric] >= table[result.metric].max() - 1e-6
    unit = " points over" if result.metric == "least_margin" else "%"
    assert is_shown(re.search(NUMBER + unit, result.summary)[1], named[result.metric])
    assert ("highest" in result.summary) == (sum(table[result.metric] >= table[result.metric].max() - 1e-6) == 1)


def check_study(result):
    for times, name in (("lives", "lives"), ("service", "service times")):
        rows = result.distributions[result.distributions["times"] == times]
        clear = rows[(rows["change_low"] > 1e-6) | (rows["change_high"] < -1e-6)]
        said = re.search(
            rf"The shape of the {name} moves [\w ]+ by up to {NUMBER} (points|h) \((\w+)\)", result.summary
        )
        assert bool(said) == bool(len(clear))
        if said:
            change = clear.set_index("shape")["change"]
            assert abs(change[said[3]]) == change.abs().max()
            assert is_shown(said[1], change[said[3]], 100 if said[2] == "points" else 1)
    said = re.search(r"stay within 1.0% from (\d+) units on", result.summary)
    assert bool(said) == (result.sizes["within"].tolist()[-1:] == ["yes"])
    if said:
        assert result.sizes.query(f"units >= {said[1]}")[["error_low", "error_high"]].abs().max().max() <= 0.01


def sweep_units(scenario, **effort):
    key, units = ("units", scenario.units) if scenario.units else ("fleets.all.units", scenario.fleets["all"].units)
    return compare.sweep(scenario, {key: [units, units + 1]}, **effort)


def study_two_sizes(scenario, **effort):
    return compare.study(scenario, sizes=[3, 6], staffing=False, **effort)


COMMANDS = {
    "validate": (compare.validate, check_validation),
    "staff": (compare.staff, check_recommendation),
    "sweep": (sweep_units, check_sweep),
    "study": (study_two_sizes, check_study),
}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("seed", seeds(1, 21))
def test_a_random_scenario_gets_a_true_answer_and_a_report(command, seed, tmp_path):
    run, check = COMMANDS[command]
    scenario = any_everyday_scenario(seed)
    try:
        result = run(scenario, **EFFORT)
    except UpgradeStalls as error:
        assert command == "validate"
        assert_stall_is_called_for(scenario, error)
        return
    check(result)
    assert not re.search(r"\bnan\b|\binf\b", " ".join([result.summary, *result.notes]))
    assert 'id="verdict"' in compare.save(result, tmp_path)[0].read_text(encoding="utf-8")


@pytest.mark.parametrize("command", ["validate", "staff"])
def test_a_yearly_overhaul_beside_shifts(command):
    run, check = COMMANDS[command]
    result = run(meandyn.load_scenario(INPUTS / "yearly-service.toml"), **EFFORT)
    check(result)
    assert any("all units at once" in note for note in result.notes)


def test_where_the_formulas_promise_everything_the_default_target_can_be_met():
    scenario = meandyn.load_scenario(INPUTS / "instant-swap.toml")
    result = compare.validate(scenario, **EFFORT)
    check_validation(result)
    assert (result.verdict, result.target) == ("meets", {"fully_working": 0.9999})
    assert "from chance queues" in result.explanation[0]
    # Two spares leave a shortfall of 0.011%, and three 0.0011%.
    assert compare.staff(scenario, **EFFORT).refined.staffing == {"crews.repair.size": 1, "parts.machine.spares": 3}


def test_with_no_downtime_it_is_a_question_of_cost():
    scenario = meandyn.load_scenario(INPUTS / "no-downtime.toml")
    result = compare.validate(scenario, engine="fast")
    check_validation(result)
    cost = result.simulation.metrics.loc["cost"]
    assert result.verdict == "meets"
    assert result.simulation.replications < 100 and cost["high"] - cost["mean"] <= 0.01 * cost["mean"]
    assert compare.validate(scenario.with_changes({"target.operable": 1}), engine="fast").verdict == "meets"
    assert compare.staff(scenario).confirmed
    swept = compare.sweep(scenario, {"parts.p.overhaul.every": [100, 250, 500, 1000, 2000]})
    assert re.search(r"All give 100.0% .* the cheapest .* at parts.p.overhaul.every = 500\.", swept.summary)
    assert swept.outcomes["pareto"].sum() == 1


def test_a_target_of_100_percent_is_not_blamed_on_precision():
    result = compare.validate(shop(2, 1e5, 1, 1, spares=9, target={"operable": 1}), replications=4, **EFFORT)
    assert (result.verdict, result.explanation[-1]) == (
        "undecided",
        "No simulation can confirm 100%. Set a target below it.",
    )


@pytest.mark.slow
def test_more_people_are_not_ruled_out_where_the_simulation_beats_the_formulas():
    routes = {
        "failed": {"steps": {"crew": "shop", "time": 40}},
        "due": {"share": 0, "steps": {"crew": "shop", "time": 2}},
    }
    part = {
        "life": {"dist": "weibull", "shape": 6, "mean": 200},
        "planned": {"age": 80, "route": "due"},
        "routes": routes,
    }
    scenario = meandyn.Scenario(units=50, crews={"shop": {"size": 1}}, parts={"p": part}, target={"operable": 0.95})
    result = compare.validate(scenario, **EFFORT)
    assert result.ladder["formula"]["operable"] < 0.95
    assert (result.verdict, result.blame) == ("misses", "crews.shop.size")
    assert compare.staff(scenario, **EFFORT).confirmed


@pytest.mark.parametrize(("life", "warned"), [(100, False), (fixed(100), True)])
def test_a_backlog_that_starts_all_parts_in_step_is_mentioned(life, warned):
    result = compare.simulate(shop(5, life, 5, 1, part={"failed_at_start": 2}), replications=2, **EFFORT)
    assert any("stay in step" in note for note in result.notes) == warned
