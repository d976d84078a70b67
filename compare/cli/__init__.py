"""The `meandyn` command. Each subcommand imports what it needs itself, so that `--help` is quick."""

import sys


def main() -> None:
    try:
        _run()
    except KeyboardInterrupt:
        sys.exit(130)


def _run() -> None:
    from compare.cli.commands import app
    from compare.cli.running import BAD_INPUT
    from compare.cli.streams import OutputFailed, guard_streams, tell

    guard_streams()
    try:
        app(prog_name="meandyn")
    except OutputFailed as error:
        tell(f"Error: {error}")
        sys.exit(BAD_INPUT)
