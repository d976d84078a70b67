"""What the page holds, without a browser."""

import json

import pytest

import meandyn
from compare.explore.inputs import VALUE, CountInput, TimeInput, groups_of
from compare.explore.session import Session
from compare.explore.workspace import Workspace
from meandyn.examples import example_files
from meandyn.scenario.walking import sections
from tests.fleets import any_everyday_scenario, shop


def inputs_of(scenario):
    return {each.key: each for group in groups_of(scenario) for inputs in group.members.values() for each in inputs}


def entered(scenario, each, **texts):
    return scenario.with_changes(each.changes({**each.initial, **texts}))


def finished(session):
    session.trial.job.wait()
    assert session.trial.job.error == ""
    return session.trial


@pytest.mark.parametrize("name", [*meandyn.example_names(), *range(1, 9)])
def test_every_time_takes_a_new_mean_and_shape_and_every_number_is_offered(name):
    scenario = meandyn.example(name) if isinstance(name, str) else any_everyday_scenario(name)
    inputs = inputs_of(scenario)
    assert all(isinstance(inputs[key], CountInput) for key in scenario.staffing)
    for key, each in inputs.items():
        if isinstance(each, TimeInput):
            old = each.time
            stretched = dict(sections("", entered(scenario, each, mean=f"{2 * old.average} h")))[key]
            assert (stretched.average, stretched.variation) == pytest.approx((2 * old.average, old.variation))
            reshaped = dict(sections("", entered(scenario, each, dist="gamma", cv="0.123")))[key]
            assert (reshaped.average, reshaped.variation) == pytest.approx((old.average, 0.123))


def test_a_range_follows_a_new_mean_and_shape():
    scenario = shop(5, {"dist": "exponential", "mean": 100, "range": [50, 200]}, 10, 1)
    life = (
        entered(scenario, inputs_of(scenario)["parts.p.life"], mean="10 d", dist="weibull", shape="2").parts["p"].life
    )
    assert (life.average, life.shape, *life.range) == pytest.approx((240, 2, 120, 480))


def test_each_error_goes_to_its_own_input_and_no_result_stays():
    session = Session(shop(5, 100, 10, 1))
    session.enter("parts.p.life", "mean", "soon")
    session.enter("units", VALUE, "6")
    session.enter("crews.shop.size", VALUE, "1.5")
    trial = finished(session)
    assert list(trial.errors) == ["parts.p.life", "crews.shop.size"]
    assert all(error.startswith(key) for key, error in trial.errors.items())
    assert (trial.figures, trial.job.result) == (None, None)
    with pytest.raises(meandyn.InputError, match="soon"):
        session.keep("Option")


def test_after_many_changes_the_result_is_that_of_the_last():
    session = Session(shop(5, 100, 10, 1))
    for units in range(6, 30):
        session.enter("units", VALUE, str(units))
    session.enter("units", VALUE, "4")
    assert finished(session).job.result.result.scenario.units == 4


@pytest.mark.parametrize(
    "naming",
    [
        "parts_file = {}",
        "history_file = {}\nparts.p = {{ life = 9, repair.time = 1 }}",
        'parts.p = {{ repair.time = 1, life = {{ dist = "empirical", file = {}, column = "MTBF (h)" }} }}',
    ],
)
def test_an_uploaded_scenario_cannot_name_a_file_elsewhere(naming, tmp_path):
    outside = tmp_path / "outside.csv"
    outside.write_text("Part,MTBF (h),Repair time (h)\np,500,20\n", encoding="utf-8")
    for name in (str(outside), "../outside.csv", "..\\outside.csv", ".."):
        workspace = Workspace(tmp_path)
        workspace.store("scenario", "depot.toml", f"units = 3\n{naming.format(json.dumps(name))}".encode())
        workspace.open_scenario()
        workspace.job.wait()
        assert "is not among the uploaded files" in workspace.job.error
        assert workspace.session is None


def test_an_upload_stays_in_its_folder_whatever_its_name(tmp_path):
    workspace = Workspace(tmp_path)
    workspace.store("export", "../../a.csv", b"1")
    workspace.store("parts", "..\\b.csv", b"2")
    with pytest.raises(meandyn.InputError, match="rename"):
        workspace.store("scenario", "..", b"3")
    assert sorted(tmp_path.rglob("*.csv")) == [tmp_path / "export/a.csv", tmp_path / "parts/b.csv"]


def test_spares_that_were_only_tried_are_not_taken_as_owned():
    session = Session(shop(10, 100, 15, 2, 1, part={"price": 100}, target={"operable": 0.93}))
    session.enter("parts.p.spares", VALUE, "20")
    session.find_plan()
    session.search.job.wait()
    assert session.search.job.result.result.current.staffing["parts.p.spares"] == 1


def test_a_changed_scenario_is_downloaded_without_the_history_of_todays():
    session = Session(shop(10, 100, 15, 2, history={"period": "1 y", "operable": 0.8}))
    session.enter("target.operable", VALUE, "70%")
    assert "[history]" in session.scenario_file()
    session.enter("units", VALUE, "11")
    assert "[history]" not in session.scenario_file()
    finished(session)


def test_columns_in_other_words_can_be_named_and_the_drafts_cautions_stay(tmp_path):
    def then(step):
        step()
        workspace.job.wait()
        return workspace.job.error

    def pick(column, role):
        (choice,) = (each for each in workspace.interview.choices if each.question.column == column)
        choice.picked = [choice.question.choices.index({"columns": {column: role}})]

    workspace = Workspace(tmp_path)
    workspace.store("export", "orders.csv", example_files("vans")[1].read_bytes().replace(b"Part", b"What broke"))
    workspace.store("parts", "sheet.csv", b"Part,Tag\nbrakes,70\ndoors,90\nelectrics,20\ngearbox,500\n")
    assert "no column tells which part" in then(workspace.read_export)
    pick("What broke", "part")
    pick("Tag", "price")
    assert then(workspace.submit_answers) == ""
    for key, text in {"units": "30", "crews.workshop.size": "2"}.items():
        workspace.interview.facts[key].texts = {VALUE: text}
    assert then(workspace.submit_answers) == ""
    assert workspace.session.today.parts["gearbox"].price == 500
    shown = finished(workspace.session).job.result
    assert any("shift was not given" in caution for caution in shown.result.cautions)
    assert shown.page.tone != "good"
