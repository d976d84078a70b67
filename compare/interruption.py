"""Ctrl-C without losing the work already done."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from meandyn.results.result import Result


class Interrupted(KeyboardInterrupt):
    """Raised in place of the interrupt; `partial` holds what was finished by then."""

    def __init__(self, partial: "Result") -> None:
        super().__init__()
        self.partial = partial
