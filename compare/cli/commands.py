"""The subcommands: each a thin layer over one public function."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import compare
import meandyn
from compare.cli import comparing
from compare.cli.drafting import draft
from compare.cli.exploring import explore
from compare.cli.fitting import fit
from compare.cli.options import Effort, Output, Source, with_shared_options
from compare.cli.progress import with_progress_bar
from compare.cli.running import plain_errors, run
from compare.cli.streams import tell
from compare.report.writers.folder import EXAMPLE, write_run
from meandyn.errors import about

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _command(function: Callable[..., None]) -> None:
    app.command()(with_progress_bar(with_shared_options(function)))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"meandyn {meandyn.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Size couriers, repair crews and spares: mean dynamics, checked by simulation."""


_command(draft)


@_command
def check(source: Source, output: Output, effort: Effort) -> None:
    """Does the scenario reproduce the fleet's own history?"""
    run(compare.check, output, source, effort)


@_command
def validate(
    source: Source,
    output: Output,
    effort: Effort,
    analytic: Annotated[bool, Option("--analytic", help="Test the analytic plan in place of the file's.")] = False,
) -> None:
    """Does the plan deliver what the mean dynamics promise, and if not, why?"""
    run(compare.validate, output, source, effort, analytic=analytic)


@_command
def solve(
    source: Source,
    output: Output,
    method: Annotated[
        str, Option(metavar="formula|ode|corrected|kolmogorov", help="formula also gives the analytic plan.")
    ] = "ode",
) -> None:
    """The analytic answer."""
    run(meandyn.solve, output, source, method=method)


@_command
def simulate(
    source: Source,
    output: Output,
    effort: Effort,
    events: Annotated[Path | None, Option(metavar="LOG.csv", help="Write every event here (simpy engine).")] = None,
) -> None:
    """The simulated answer."""
    run(compare.simulate, output, source, effort, events=events)


@_command
def staff(
    source: Source,
    output: Output,
    effort: Effort,
    keep: Annotated[
        list[str] | None,
        Option(metavar="KEY", help="Leave this number as it is, such as crews.shop.size. Repeatable."),
    ] = None,
) -> None:
    """The cheapest crews and spares that really meet the target."""
    run(compare.staff, output, source, effort, keep=keep or ())


_command(comparing.compare)
_command(explore)


@_command
def sweep(
    source: Source,
    output: Output,
    effort: Effort,
    vary: Annotated[
        list[str],
        Option(metavar="KEY=VALUES", help="1,2,5 or 0:1:0.1. Keys joined by + move together. Repeatable."),
    ],
    method: Annotated[
        str, Option(metavar="both|ode|corrected|simulation", help="How to work out each point.")
    ] = "both",
) -> None:
    """Any inputs against the metrics."""
    from compare.cli.arguments import parse_vary

    with plain_errors():
        run(compare.sweep, output, source, effort, vary=parse_vary(vary), method=method)


@_command
def study(
    source: Source,
    output: Output,
    effort: Effort,
    sizes: Annotated[
        str | None, Option(metavar="VALUES", help="Fleet sizes, such as 6,12,24; from 3 to 1000 by default.")
    ] = None,
    tolerance: Annotated[
        str, Option(metavar="SHARE", help="The error allowed, as a share of the mean dynamics' figure.")
    ] = "0.01",
    staffing: Annotated[bool, Option(help="Search for the plan that each row needs; most of the work.")] = True,
) -> None:
    """The effect of the distributions' shape, and of the fleet's size."""
    from compare.cli.arguments import parse_values

    with plain_errors():
        with about("--sizes"):
            counts = None if sizes is None else parse_values(sizes)
        run(compare.study, output, source, effort, sizes=counts, tolerance=tolerance, staffing=staffing)


_command(fit)


@_command
def reproduce(output: Output, effort: Effort) -> None:
    """The published figures beside ours."""
    run(compare.reproduce, output, effort=effort)


@app.command()
def example(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="Leave it out for the list.", show_default=False)
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Copy the scenario and any parts sheet here; without NAME, all.")
    ] = None,
) -> None:
    """List the bundled scenarios, or print one."""
    with plain_errors():
        if out:
            _copy_examples(meandyn.example_names() if name is None else [name], out)
        if name is None:
            _list_examples(as_json)
        elif as_json:
            print(json.dumps(meandyn.example(name).to_dict()))
        elif not out:
            _print_example(name)


def _copy_examples(names: list[str], folder: Path) -> None:
    from meandyn.examples import example_files

    files = {file.name: file.read_bytes() for name in names for file in example_files(name)}
    for path in write_run(folder, EXAMPLE, files):
        tell(f"Wrote {path}")


def _list_examples(as_json: bool) -> None:
    titles = {name: meandyn.example(name).name for name in meandyn.example_names()}
    if as_json:
        print(json.dumps({"format": 1, "examples": titles}))
    else:
        print("\n".join(f"{name:<13}{title}" for name, title in titles.items()))


def _print_example(name: str) -> None:
    from meandyn.examples import example_files

    # What is printed must work by itself, so a sheet's parts are written into it.
    file, *sheets = example_files(name)
    print(meandyn.example(name).to_toml() if sheets else file.read_text(encoding="utf-8"), end="")


@app.command()
def schema() -> None:
    """The JSON Schema of a scenario file, for editors."""
    from meandyn.records.loading import json_schema

    print(json.dumps(json_schema(), indent=1))
