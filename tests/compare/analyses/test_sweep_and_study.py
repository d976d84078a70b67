import pytest

import compare
from compare.cli.arguments import parse_values
from meandyn import InputError, example
from tests import truths
from tests.fleets import shop


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,2,5", [1, 2, 5]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("3:1:-1", [3, 2, 1]),
        ("12h:36h:12h", ["12 h", "24 h", "36 h"]),
        ("1 h,2 d", ["1 h", "2 d"]),
        ("collect,wait", ["collect", "wait"]),
        ("08:00-16:00,06:00-22:00", ["08:00-16:00", "06:00-22:00"]),
        ('{dist="fixed",value=2},3', [{"dist": "fixed", "value": 2}, 3]),
    ],
)
def test_lists_and_ranges(text, values):
    assert parse_values(text) == values


@pytest.mark.parametrize("text", ["0:1:0", "5:1:1", "0:1e9:1", "1h:2d:1h"])
def test_ranges_that_cannot_work(text):
    with pytest.raises(InputError):
        parse_values(text)


def test_a_sweep_gives_every_method_and_the_front():
    scenario = shop(10, 100, 15, 1, crew={"wage": 1})
    result = compare.sweep(scenario, {"crews.shop.size": [1, 2, 3], "parts.p.repair.time": [15, 30]}, precision=0.02)
    rows = result.rows.query("metric == 'operable'")
    assert len(rows) == 18
    for people, repair, method, _, value, low, high in rows.itertuples(index=False):
        if method == "ode":
            assert value == pytest.approx(min(100 / (100 + repair), people * 10 / repair))
        elif method == "corrected":
            assert value == pytest.approx(truths.availability(10, 100, repair, people), rel=1e-3)
        else:
            assert abs(value - truths.availability(10, 100, repair, people)) < high - low
    assert result.outcomes["pareto"].tolist() == [True, False] * 3


def test_a_point_that_cannot_finish_is_noted_and_the_rest_go_on():
    result = compare.sweep(example("upgrade"), {"crews.team.size": [1, 6]}, method="ode")
    assert result.outcomes["crews.team.size"].tolist() == [6]
    assert "never finishes" in result.notes[0]


def test_an_interrupted_sweep_keeps_its_finished_rows():
    def interrupt(task, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(compare.Interrupted) as caught:
        compare.sweep(shop(10, 100, 15, 1), {"units": range(1, 9)}, progress=interrupt)
    assert [row["units"] for row in caught.value.partial.to_dict()["rows"]] == [1, 2]


def test_a_study_finds_what_exact_results_say():
    result = compare.study(shop(6, 100, 12, 1), sizes=[6, 60, 6000], staffing=False, precision=0.02)
    shapes = result.distributions.set_index(["times", "shape"])
    fixed = truths.takacs_availability(6, 100, 12, lambda s: 2.718281828459045 ** (-12 * s)) - truths.availability(
        6, 100, 12, 1
    )
    # With exponential repairs, the queue is insensitive to the shape of the lives.
    for key, truth in ((("service", "fixed"), fixed), (("lives", "weibull"), 0)):
        assert abs(shapes["change"][key] - truth) < shapes["change_high"][key] - shapes["change_low"][key]
    for row in result.sizes.to_dict("records"):
        truth = truths.availability(row["units"], 100, 12, row["analytic.crews.shop.size"]) * 1.12 - 1
        assert abs(row["error"] - truth) < row["error_high"] - row["error_low"]
    assert result.trusted_from == 6000


def test_a_study_gives_the_staffing_that_each_row_needs():
    result = compare.study(shop(6, 100, 12, 1, target={"operable": 0.845}), sizes=[6])
    needed = result.distributions.set_index(["times", "shape"])["refined.crews.shop.size"]
    assert (needed["service", "exponential"], needed["service", "fixed"]) == (2, 1)
    assert result.sizes[["analytic.crews.shop.size", "refined.crews.shop.size"]].to_numpy().tolist() == [[1, 2]]
