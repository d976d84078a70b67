"""Against simulation. Each case of a bank has the fast engine's mean and 95% half-width."""

import json
from pathlib import Path

import numpy as np
import pytest

from meandyn import Scenario, example
from tests.meandyn.corrected.helpers import metrics, settled

WAITING = {f"parts.{part}.replace.when_out_of_stock": "wait" for part in ("main", "backup")}


@pytest.mark.parametrize(("bank", "median", "ninetieth"), [("bank", 0.02, 0.15), ("bank-shifts", 0.10, 0.30)])
def test_errors_on_a_bank(bank, median, ninetieth):
    errors, unwarned = [], []
    for case in json.loads(Path(__file__).with_name(f"{bank}.json").read_text(encoding="utf-8")):
        found = settled(Scenario(**case["scenario"]))
        answer = found.answer()
        shortfall = 1 - answer.metrics(found.model, found.plan)["fully_working"]
        errors.append(abs(shortfall / (1 - case["simulated"]["fully_working"][0]) - 1))
        if not answer.notes:
            unwarned.append(errors[-1])
    assert np.median(errors) <= median
    assert np.percentile(errors, 90) <= ninetieth
    assert max(unwarned) <= 0.15
    assert len(unwarned) >= len(errors) / 3


# Simulated on the fast engine, to 1% of the shortfall.
@pytest.mark.parametrize(
    ("name", "changes", "metric", "simulated"),
    [
        ("small-depot", {}, "fully_working", 0.9021),
        ("exchange", {}, "fully_working", 0.71799),
        ("exchange", WAITING, "fully_working", 0.91702),
        ("shifts", {}, "fully_working", 0.98352),
        ("pool", {}, "operable", 0.98127),
        ("readiness", {}, "readiness", 0.9948),
        ("readiness", {}, "mission_success", 0.93118),
    ],
)
def test_the_examples(name, changes, metric, simulated):
    assert 1 - metrics(example(name).with_changes(changes))[metric] == pytest.approx(1 - simulated, rel=0.05)
