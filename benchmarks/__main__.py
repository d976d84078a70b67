import sys

from benchmarks import scaling, speed, tasks

BENCHMARKS = {
    "peers": speed.against_peers,
    "examples": speed.on_examples,
    "scaling": scaling.cost_per_repair,
    "memory": scaling.memory,
    "start": scaling.start_up,
    "solve": tasks.solving,
    "fit": tasks.fitting,
    "staff": tasks.staffing,
}

if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
for name in sys.argv[1:] or BENCHMARKS:
    print(f"\n== {name}", flush=True)
    BENCHMARKS[name]()
