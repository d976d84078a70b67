import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import assurance, corrected, everyday, page, rules, scaling, speed, tasks
from benchmarks.search import scoring

BENCHMARKS = {
    "peers": speed.against_peers,
    "examples": speed.on_examples,
    "scaling": scaling.cost_per_repair,
    "memory": scaling.memory,
    "start": scaling.start_up,
    "everyday": everyday.main,
    "solve": tasks.solving,
    "solve-large": tasks.solving_large,
    "fit": tasks.fitting,
    "search": scoring.main,
    "staff-large": tasks.staffing_large,
    "staff-sites": tasks.staffing_sites,
    "page": page.main,
    "corrected": corrected.main,
    "corrected-rules": rules.main,
    "assurance": assurance.study,
    "ranges": assurance.extra_time,
}


def beside(commit: str, names: list[str]) -> None:
    """Today's benchmarks on that commit's product."""
    print(f"\n==== {commit}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            ["git", "archive", "-o", f"{folder}/product.tar", commit, "meandyn", "sim", "compare"], check=True
        )
        shutil.unpack_archive(f"{folder}/product.tar", folder)
        for name in ("benchmarks", "tests"):
            shutil.copytree(Path(__file__).parents[1] / name, Path(folder, name))
        subprocess.run([sys.executable, "-m", "benchmarks", *names], cwd=folder, check=True)


parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("names", nargs="*", help=", ".join(BENCHMARKS))
parser.add_argument("--beside", metavar="COMMIT", help="then run the same on this commit")
arguments = parser.parse_args()
if unknown := set(arguments.names) - set(BENCHMARKS):
    parser.error(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
for name in arguments.names or BENCHMARKS:
    print(f"\n== {name}", flush=True)
    BENCHMARKS[name]()
if arguments.beside:
    beside(arguments.beside, arguments.names)
