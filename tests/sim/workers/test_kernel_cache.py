"""The compiled kernel's cache mends itself."""

import os
import subprocess
import sys

import pytest

SCRIPT = "import compare, meandyn; print(compare.simulate(meandyn.example('small-depot'), engine='fast').to_dict())"


def cut_short(content):
    return content[: len(content) // 2]


def with_a_hole(content):
    """As after a power cut. It falls in the machine code, where unpickling notices nothing."""
    return content[:4096] + bytes(4096) + content[8192:]


@pytest.mark.slow
def test_a_damaged_cache_is_written_again(tmp_path):
    def start():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        done = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout, "Compiling" in done.stderr

    numbers, _ = start()
    for pattern, damage in (("*.nbi", cut_short), ("*.nbc", with_a_hole)):
        for file in tmp_path.rglob(pattern):
            file.write_bytes(damage(file.read_bytes()))
        assert start() == (numbers, True)
        assert start() == (numbers, False)
