"""How long after a change the page shows its estimate, its first simulated figure and its verdict, in Chromium."""

import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

import compare
from meandyn.examples import example_files
from tests.compare.explore.browsing import browsing, field, serving, verdict

_VANS = {"units": 30, "crews.garage": {"size": 2, "wage": 45, "shift": {"days": "Mon-Fri", "hours": "07:00-15:30"}}}
_SIZES = (4, 5, 6, 7, 8)
# The browser keeps the times, as a test tool would look only now and then. A stage is seen when its words first appear.
_WATCH = """() => {
    const stages = [/Corrected method \\(estimate\\)/, /Simulation\\s+\\d/, /From the formulas to the simulation/];
    window.seen = [];
    document.addEventListener("input", () => window.start = performance.now(), {once: true, capture: true});
    const observer = new MutationObserver(() => {
        const shown = document.body.innerText, isNew = !stages[2].test(shown) || seen.length > 0;
        while (isNew && seen.length < 3 && stages.slice(seen.length).some(stage => stage.test(shown)))
            seen.push((performance.now() - start) / 1000);
        if (seen.length == 3) observer.disconnect();
    });
    observer.observe(document.body, {childList: true, subtree: true, characterData: true});
}"""


def main() -> None:
    _report("small-depot", example_files("small-depot")[0], "crews.shop.size")
    with tempfile.TemporaryDirectory() as folder:
        drafted = Path(folder, "vans.toml")
        drafted.write_text(compare.draft(example_files("vans")[1], _VANS).scenario.to_toml(), encoding="utf-8")
        _report("drafted vans", drafted, "crews.garage.size")


def _report(label: str, file: Path, key: str) -> None:
    with serving(file) as address, browsing(address) as page:
        verdict(page).wait_for()
        rounds = [_seconds_after_entering(page, key, size) for size in _SIZES]
    estimate, simulated, judged = (median(stage) for stage in zip(*rounds, strict=True))
    print(f"{label:<14}estimate {estimate:.2f} s, simulation {simulated:.2f} s, verdict {judged:.2f} s", flush=True)


def _seconds_after_entering(page: Any, key: str, size: int) -> list[float]:
    page.evaluate(_WATCH)
    field(page, key).fill(str(size))
    while len(seen := page.evaluate("seen")) < 3:
        time.sleep(0.2)
    return list(seen)
