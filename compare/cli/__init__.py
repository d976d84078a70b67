"""The `meandyn` command. Each subcommand imports what it needs itself, so that `--help` is quick."""

import io
import sys


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        from compare.cli.commands import app

        app(prog_name="meandyn")
    except KeyboardInterrupt:
        sys.exit(130)
