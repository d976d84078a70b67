"""What a program can rely on, as a list of lines. `python -m tests.interface` prints it."""

import inspect
import re
import tempfile
from importlib import import_module
from pathlib import Path

from typer.main import get_command

import compare
import meandyn
from compare.cli.commands import app

PUBLISHED = [f"meandyn.published.{name}" for name in ("exchange", "pool", "readiness", "routing", "upgrade")]
EFFORT = {"engine": "fast", "replications": 4, "length": 5000, "jobs": 1}


def names():
    for module in map(import_module, ["meandyn", "compare", "compare.plots", *PUBLISHED]):
        for name in module.__all__:
            thing, full = getattr(module, name), f"{module.__name__}.{name}"
            yield full
            if inspect.isfunction(thing):
                for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
                    position = place if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else "keyword"
                    yield f"{full} takes {parameter.name} at {position}"


def flags():
    for name, command in get_command(app).commands.items():
        yield from (f"meandyn {name} {flag}" for p in command.params for flag in (*p.opts, *p.secondary_opts))


def results(folder):
    log = Path(folder, "log.csv")
    log.write_text("hours,failed\n" + "".join(f"{n * n},{int(n % 4 > 0)}\n" for n in range(1, 20)), encoding="utf-8")
    yield meandyn.fit(log)
    yield compare.reproduce(**EFFORT)
    for name in ("pool", "upgrade", "readiness"):
        yield from (meandyn.solve(meandyn.example(name)), compare.validate(meandyn.example(name), **EFFORT))
    depot = meandyn.example("small-depot")
    yield compare.simulate(depot, **EFFORT)
    yield compare.staff(depot, **EFFORT | {"replications": 32, "length": 50_000})
    yield compare.sweep(depot, {"units": [10, 20]}, **EFFORT)
    yield compare.study(depot, sizes=[6], staffing=False, **EFFORT)


def keys(node, path):
    yield path
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else (("[]", item) for item in node):
            yield from keys(child, f"{path} {key}")


def contents(result):
    yield from (f"{result.command} has {name}" for name in dir(result) if not name.startswith("_"))
    # What is said of one metric or state is said of all, so one of each stands for the rest.
    yield from (line for line in keys(result.to_dict(), f"{result.command} json") if not re.search(r"\.\S+ ", line))
    for name, table in result.tables().items():
        yield from (f"{result.command} table {name} {column}" for column in (*table.index.names, *table.columns))


def interface():
    with tempfile.TemporaryDirectory() as folder:
        return {*names(), *flags(), *(line for result in results(folder) for line in contents(result))}


if __name__ == "__main__":
    print(*sorted(interface()), sep="\n")
