"""Finding the column that tells which rows ended. A header alone never makes one: its cells must fit."""

from meandyn.errors import InputError
from meandyn.records.logs import wording
from meandyn.records.logs.layout import Layout, listed, rank_as
from meandyn.records.logs.options import NONE
from meandyn.records.logs.outcomes import (
    Flag,
    Outcome,
    are_causes,
    cause_key,
    how_to_say,
    legend_tells_outcomes,
    plain_key,
    said_flag,
    said_words,
    shown,
)
from meandyn.records.questions import UNANSWERED, Unanswered, ask
from meandyn.records.tables.cells import NO, YES, as_word, is_blank
from meandyn.records.tables.columns import Column

# A column with more different numbers than this holds no codes.
_MOST_CODES = 5


def find_flag(layout: Layout) -> Flag | None:
    options = layout.options
    if layout.is_open("failed") and (options.ended or options.running):
        layout.take("failed", _holding(layout, (*options.ended, *options.running)))
    if "failed" in layout:
        flag = said_flag(layout, layout.roles["failed"])
    elif not layout.is_open("failed"):
        return None
    elif found := _plain_flag(layout) or _cause(layout):
        flag = found
    else:
        _doubt_the_rest(layout)
        return None
    column = layout.roles["failed"] = flag.column
    words = column.header.words | column.words
    layout.tells_of_failures = (
        bool(words & wording.OF_FAILURES) or _are_letters(column) or legend_tells_outcomes(column)
    )
    return flag


def _holding(layout: Layout, values: tuple[str, ...]) -> list[Column]:
    found = [column for column in layout.free() if column.words & said_words(values, column)]
    if not found:
        raise InputError(f"no column holds {shown(values)}; name the column with --failed")
    return list(filter(_is_named, found)) or found


def _plain_flag(layout: Layout) -> Flag | None:
    flags = [flag for column in layout.free("number", "text") if (flag := _as_flag(layout, column))]
    flags = [flag for flag in flags if len(flag.column.words) > 1] or flags
    flags = [flag for flag in flags if _is_named(flag.column)] or flags
    # "Failed" and "Censored" may stand side by side, and say the same.
    if len(flags) > 1 and len({tuple(flag.key.get(as_word(c)) for c in flag.column.cells) for flag in flags}) > 1:
        layout.take("failed", [flag.column for flag in flags])
    return flags[0] if flags else None


def _as_flag(layout: Layout, column: Column) -> Flag | None:
    """If it is one but for some cells, those are errors in their rows."""
    key = plain_key(column, of_lives=not layout.of_jobs)
    if not key or (column.kind == "number" and len(column.words) > _MOST_CODES) or column.counts_up:
        return None
    complete = key.keys() == column.words
    if legend_tells_outcomes(column):
        fits = True
    elif rank_as("failed", column) is not None:
        fits = complete or not are_causes(column)
    elif rank_as("status", column) is not None:
        # A "State" of 1 is as often up as down.
        unclear = column.kind == "number" and not column.header.words & {"status", "статус"}
        # Where there are ends, a job's status adds nothing, and a code that is not understood does no harm.
        needed = not _ends_tell(layout) or bool(column.words & wording.OF_FAILURES)
        all_ended = layout.of_jobs and Outcome.RUNNING not in key.values()
        fits = not unclear and (complete or (needed and not all_ended))
    else:
        spelt_out = not column.words & (YES | NO | {"left", "right"}) and any(len(word) > 1 for word in key)
        fits = complete and spelt_out and len(set(key.values())) > 1
    return Flag(column, key) if fits else None


def _is_named(column: Column) -> bool:
    return rank_as("failed", column) is not None or rank_as("status", column) is not None


def _are_letters(column: Column) -> bool:
    return column.words in ({"f", "s"}, {"f", "c"})


def _cause(layout: Layout) -> Flag | None:
    """A cause may be blank because nobody wrote it down, and a part may be taken off for many reasons."""
    for column in [] if layout.of_jobs else layout.named("cause", "text"):
        key = cause_key(column)
        all_failures = len(key) >= len(column.words) and Outcome.RUNNING not in key.values()
        words = column.header.words
        if _ends_tell(layout):
            if not all_failures and words <= wording.FAIL:
                raise _question(column)
        elif rank_as("cause", column) == 0:
            return None if all_failures else Flag(column, key)
        elif not all_failures or words & wording.REMOVE or ("reason" in words and layout.of_lives):
            raise _question(column)
    return None


def _ends_tell(layout: Layout) -> bool:
    """A job with an end is over. A life with one may have been cut short."""
    return "end" in layout and not layout.of_lives


def _doubt_the_rest(layout: Layout) -> None:
    """No flag was found. Ask about a column that plainly is one, and point to any that might be."""
    may_be_lives = not layout.of_jobs and not _ends_tell(layout)
    possible = []
    for column in layout.free("number", "text", "date"):
        if _looks_like_a_flag(column) or (layout.of_lives and _tells_fates(column)):
            if may_be_lives:
                raise _question(column)
            possible.append(column)
        elif (may_be_lives and _is_two_valued(column)) or (not layout.of_jobs and _lacks_causes(column)):
            possible.append(column)
    if possible:
        rows = "Every row with an end" if "end" in layout else "Every row"
        layout.notes.append(
            f"{rows} counts as ended. If {listed(possible)} says otherwise, name it with --failed and its values "
            "that mean ended with --ended, or choose rows with --where."
        )


def _looks_like_a_flag(column: Column) -> bool:
    words, header = column.words - {""}, column.header.words
    if column.kind == "date":
        # Where the date of the failure is empty, there may have been none.
        return bool(header & (wording.FAIL | wording.REMOVE)) and any(map(is_blank, column.distinct))
    if len(column.words) < 2 or (column.kind == "number" and len(words) > _MOST_CODES):
        return False
    if header == {"state"} and len(words) > 2 and all(len(word) == 2 for word in words):
        # As in an address.
        return False
    if rank_as("status", column) is not None or _are_letters(column) or words & wording.OF_FAILURES:
        return True
    speaks = bool(header & (wording.CONDITIONS | wording.RUN))
    return speaks and (words <= YES | NO or (_is_named(column) and _is_two_valued(column)))


def _tells_fates(column: Column) -> bool:
    """Among a few codes, some for planned work or for a unit that runs on."""
    fates = wording.PLANNED_CELLS | wording.RUNNING_CELLS | {"in use", "in operation"}
    return 1 < len(column.words) <= _MOST_CODES and bool(column.words & fates)


def _lacks_causes(column: Column) -> bool:
    return rank_as("cause", column) is not None and "" in column.words


def _is_two_valued(column: Column) -> bool:
    if column.header.words & wording.ASSETS or column.kind == "date" or len(column.words) != 2:
        return False
    return column.words - {""} <= YES | NO or len(column.cells) > len(column.words)


def _question(column: Column) -> Unanswered:
    text = f"{column} may tell which rows ended: it holds {shown(column.words)}; {how_to_say(column)}"
    return ask(text, {"failed": column.name, "ended": [UNANSWERED]}, {"failed": NONE}, column=column.name)
