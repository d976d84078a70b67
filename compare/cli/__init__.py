"""The `meandyn` command. Each subcommand imports what it needs itself, so that `--help` is quick."""

import gc
import sys

# The libraries' imports make half a million objects that all stay. At Python's usual threshold of 700, the garbage
# collector would go through them again and again.
_OBJECTS_BETWEEN_COLLECTIONS = 10_000


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        _run()
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        # This spares them the last collections, as Python shuts down.
        gc.freeze()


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
