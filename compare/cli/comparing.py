"""The `compare` command."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from compare.cli.options import Effort, Output
from compare.cli.running import files_behind, plain_errors, run


def compare(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Scenario files, the baseline first; or a saved result.", show_default=False),
    ],
    output: Output,
    effort: Effort,
    option: Annotated[
        list[str] | None,
        Option(metavar='"NAME: KEY=VALUE; ..."', help="The baseline with these changes. Repeatable."),
    ] = None,
    changes: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key in all of them. Repeatable.")
    ] = None,
) -> None:
    """Which of these options is the better one, by how much, and at what cost?"""
    from compare.analyses.comparison import compare_variants
    from compare.cli.arguments import parse_changes_in_order, parse_options
    from meandyn.records.loading import saved_options
    from meandyn.records.variants import load_variants

    with plain_errors(output.as_json):
        variants = load_variants(files, parse_changes_in_order(changes or []), parse_options(option or []))
        # Each file gives the variant in its place. Those beyond are options, and have the first file's sheets.
        inputs = [
            path for file, each in zip(files, variants, strict=False) for path in files_behind(each.scenario, file)
        ]
        comparing = partial(compare_variants, variants, **saved_options(files[0], "compare"))
    run(comparing, output, effort=effort, inputs=inputs)
