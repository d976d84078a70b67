"""The `explore` command."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from compare.cli.running import plain_errors
from meandyn.errors import InputError


def explore(
    file: Annotated[
        Path | None,
        Argument(metavar="[FILE]", help="A scenario to start from; else the page asks.", show_default=False),
    ] = None,
    port: Annotated[
        int, Option(metavar="N", min=0, max=65535, help="Any free one by default.", show_default=False)
    ] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """A page, on this computer, on which to try things."""
    from meandyn.records.loading import load_scenario

    with plain_errors():
        if find_spec("nicegui") is None:
            raise InputError('the page needs one more package; in meandyn\'s folder, run: pip install ".[explore]"')
        scenario = load_scenario(file) if file else None
        from compare.explore.serving import serve

        serve(scenario, port, opens_browser=not no_browser)
