"""The errors that a user can mend. The command line prints them without a traceback."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

_REMARKS: ContextVar[list[str] | None] = ContextVar("remarks", default=None)


class InputError(ValueError):
    """A file, key or option is wrong. The message names it and says how to mend it."""


class MethodUnavailable(InputError):
    """This method cannot answer for this scenario, though another one may."""


class UpgradeStalls(InputError):
    """The upgrade does not finish with this staffing."""


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Put a file's name or a key in front of any input error raised within."""
    try:
        yield
    except InputError as error:
        # The error itself goes on, as it may carry more than its message.
        error.args = (f"{subject}: {error.args[0]}",)
        raise error from None


def warn(subject: object, note: str) -> None:
    """Say something about a file that was read all the same."""
    remarks = _REMARKS.get()
    if remarks is None:
        _log(f"{subject}: {note}", in_result=False)
    else:
        remarks.append(f"{subject}: {note}")


@contextmanager
def gathering_remarks() -> Iterator[list[str]]:
    """Keep what `warn` says within, for results to show. It is logged too, marked `in_result` if all went well."""
    remarks: list[str] = []
    token, in_result = _REMARKS.set(remarks), False
    try:
        yield remarks
        in_result = True
    finally:
        _REMARKS.reset(token)
        for remark in dict.fromkeys(remarks):
            _log(remark, in_result)


def _log(remark: str, in_result: bool) -> None:
    logging.getLogger("meandyn").warning("%s", remark, extra={"in_result": in_result})


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest valid one, or else the choices."""
    names = list(known)
    by_folded = {name.casefold(): name for name in names}
    if near := get_close_matches(word[:200].strip().casefold(), by_folded, n=1):
        return f"did you mean {by_folded[near[0]]!r}?"
    if not names:
        return "none is defined"
    return "choose from " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def first_few(names: Sequence[str], most: int) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def brief(value: object) -> str:
    """A user's value as a message quotes it."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
