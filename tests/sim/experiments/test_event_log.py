import numpy as np
import pandas as pd
import pytest

import compare
from meandyn import InputError, example
from tests.fleets import fixed, shop

REMOVALS = ["failure", "false_alarm", "overhaul", "failed_at_start"]


def share_up(log, units, parts, start, end):
    hours_down = 0.0
    for _, events in log[log["event"].isin([*REMOVALS, "restored"]) & log["part"].isin(parts)].groupby("unit"):
        slots_down = np.where(events["event"] == "restored", -1, 1).cumsum()
        hours_down += np.diff(np.append(events["hours"], end).clip(start, end))[slots_down > 0].sum()
    return 1 - hours_down / units / (end - start)


def metrics_from(log, scenario):
    start, end = (log.loc[log["event"] == mark, "hours"].iloc[0] for mark in ("measure_from", "measure_to"))
    measured = log.loc[
        log.index[log["event"] == "measure_from"][0] * (start > 0) : log.index[log["event"] == "measure_to"][0]
    ]
    found = {
        "operable": share_up(
            log, scenario.units, [name for name, part in scenario.parts.items() if part.essential], start, end
        ),
        "fully_working": share_up(log, scenario.units, list(scenario.parts), start, end),
    }
    for name, part in scenario.parts.items():
        events = measured.loc[measured["part"] == name, "event"]
        found[f"parts.{name}.removal_rate"] = events.isin(REMOVALS).sum() / (end - start)
        if part.exchanged:
            found[f"parts.{name}.fill_rate"] = (events == "filled").sum() / events.isin(["filled", "short"]).sum()
    for name, rows in log.groupby("crew"):
        opens, closes = (
            rows.loc[rows["event"] == mark, "crew_hours"].item() for mark in ("measure_from", "measure_to")
        )
        signs = rows["event"].map({"start": -1, "resume": -1, "end": 1, "interrupted": 1, "open": 1}).fillna(0)
        busy = signs @ rows["crew_hours"].clip(opens, closes)
        found[f"crews.{name}.utilisation"] = busy / scenario.crews[name].size / (closes - opens)
        joined = rows[rows["event"] == "queued"].set_index("job")["hours"]
        starts = measured[(measured["crew"] == name) & (measured["event"] == "start")].set_index("job")["hours"]
        found[f"crews.{name}.wait"] = (starts - joined[starts.index]).mean()
    return found


@pytest.mark.parametrize("name", ["small-depot", "shifts", "upgrade", "pool", "routing"])
def test_the_log_reproduces_the_metrics(tmp_path, name):
    scenario = example(name)
    result = compare.simulate(scenario, events=tmp_path / "log.csv", replications=2, length=2000, warmup=500)
    for replication, log in pd.read_csv(tmp_path / "log.csv").groupby("replication"):
        found = metrics_from(log, scenario)
        assert found == pytest.approx(result.samples.loc[replication, list(found)].to_dict())


def test_jobs_still_open_at_the_end_are_in_the_log(tmp_path):
    scenario = shop(3, fixed(1e6), fixed(1000), 2, part={"failed_at_start": 3}, horizon=10)
    compare.simulate(scenario, events=tmp_path / "log.csv", replications=1)
    assert pd.read_csv(tmp_path / "log.csv")["event"].value_counts()[["open", "waiting"]].tolist() == [2, 1]


def test_the_log_replaces_only_a_log(tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("precious", encoding="utf-8")
    with pytest.raises(InputError, match="not an event log"):
        compare.simulate(example("small-depot"), events=path)
    assert path.read_text(encoding="utf-8") == "precious"


def test_a_log_that_cannot_be_written_does_not_cost_the_result(cli, monkeypatch, tmp_path):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("sim.experiments.events._Replay.play", full_disk)
    error = cli("simulate", "@small-depot", "--replications", 2, "--events", "log.csv", "--out", "out", status=2)
    assert "No space left" in error
    assert (tmp_path / "out" / "result.json").exists() and not (tmp_path / "log.csv").exists()
