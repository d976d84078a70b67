"""Ctrl-C, or the loss of the workers, without losing the work already done."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from meandyn.errors import InputError

if TYPE_CHECKING:
    from meandyn.results.result import Result


class Interrupted(KeyboardInterrupt):
    """Raised in place of the interrupt; `partial` holds what was finished by then."""

    def __init__(self, partial: "Result") -> None:
        super().__init__()
        self.partial = partial


class Unfinished(InputError):
    """Raised in place of an error that came after work worth keeping."""

    def __init__(self, message: str, partial: "Result") -> None:
        super().__init__(message)
        self.partial = partial


@contextmanager
def keeping(partial: Callable[[], "Result"], after: type[InputError]) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        raise Interrupted(partial()) from None
    except after as error:
        raise Unfinished(str(error), partial()) from None
