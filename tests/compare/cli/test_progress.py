"""The progress bar, as a terminal gets it."""

import os
import re
import subprocess
import sys
from contextlib import suppress

from meandyn.examples import example_files
from tests.platforms import posix_only


@posix_only
def test_one_bar_runs_from_the_start_until_the_report_is_written(tmp_path):
    terminal, device = os.openpty()
    command = [sys.executable, "-m", "compare.cli", "solve", example_files("small-depot")[0], "--out", tmp_path]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        [*command, "--method", "formula"], env=environment, stdout=subprocess.PIPE, stderr=device
    ) as run:
        os.close(device)
        shown = b""
        # Linux ends a terminal's output with an error.
        with suppress(OSError):
            while chunk := os.read(terminal, 4096):
                shown += chunk
        os.close(terminal)
        assert run.stdout.read().startswith(b"With no queues, the formulas promise")
    stages = re.findall(rb"Starting|Writing the report", shown)
    assert (stages[0], stages[-1]) == (b"Starting", b"Writing the report")
    # A bar hides the cursor as it starts.
    assert shown.count(b"\x1b[?25l") == 1
