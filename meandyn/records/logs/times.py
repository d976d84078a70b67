"""Finding the columns that say how long: a duration, a start and an end, or two inspections."""

from meandyn.errors import InputError
from meandyn.records.logs import wording
from meandyn.records.logs.layout import Layout, listed, rank_as
from meandyn.records.logs.moments import find_clocks, is_time_of_day, settle_calendar
from meandyn.records.questions import ask
from meandyn.records.tables.columns import Column, Kind
from meandyn.records.tables.headers import words_of

# A column that is empty, as an end may be, goes with any of them.
_PAIRED: tuple[Kind, ...] = ("date", "number", "clock")


def find_times(layout: Layout) -> None:
    if "time" in layout and ("start" in layout or "end" in layout) and "asset" not in layout:
        raise InputError("give either --time, or --start and --end")
    if "asset" in layout:
        _find_history(layout)
    elif _find_inspections(layout):
        if any(column.kind == "date" for column in layout.roles.values()):
            layout.take("start", layout.named("start", "date"))
    elif "time" not in layout and not _find_span(layout):
        _find_duration(layout)
    settle_calendar(layout)
    if "end" in layout and not layout.on_calendar and "asset" not in layout:
        _tell_readings_from_inspections(layout)
    find_clocks(layout)


def durations(layout: Layout) -> list[Column]:
    """The free columns that may hold durations."""
    return [
        column
        for column in layout.free("number", "clock")
        if _names_a_duration(column) and not _objection(layout, column) and rank_as("entry", column) is None
    ]


def _find_inspections(layout: Layout) -> bool:
    if "last_good" in layout or "first_bad" in layout:
        if "time" in layout and "first_bad" not in layout:
            layout.roles["first_bad"] = layout.roles.pop("time")
        layout.take("last_good", layout.named("last_good", "number", "date"))
        layout.take("first_bad", layout.named("first_bad", "number", "date") or durations(layout))
        if "first_bad" not in layout or "time" in layout or "end" in layout:
            raise InputError("for inspections, give --last-good and --first-bad in place of --time or --end")
        return True
    if not all(layout.is_open(role) for role in ("last_good", "first_bad", "time", "end")):
        return False
    for kind in ("number", "date"):
        good, bad = layout.named("last_good", kind), layout.named("first_bad", kind)
        if good and bad:
            layout.take("last_good", good)
            layout.take("first_bad", bad)
            return True
    return False


def _find_span(layout: Layout) -> bool:
    said = "start" in layout or "end" in layout
    for starts, ends in _spans(layout):
        plain = rank_as("start", starts[0]) == rank_as("end", ends[0]) == 0 and starts[0].kind != "clock"
        if said or plain or not [column for column in durations(layout) if column not in (*starts, *ends)]:
            layout.take("start", starts)
            layout.take("end", ends)
            _doubt_the_end(layout)
            return True
    if said:
        raise InputError(f"give both --start and --end; the columns are {listed(layout.table.columns)}")
    return False


def _spans(layout: Layout) -> list[tuple[list[Column], list[Column]]]:
    """The candidates for a start and for an end, kind by kind."""

    def candidates(role: str, *kinds: Kind) -> list[Column]:
        if role in layout:
            return [layout.roles[role]]
        return layout.named(role, *kinds) if layout.is_open(role) else []

    found = []
    for kind in _PAIRED:
        starts, ends = candidates("start", kind), candidates("end", kind) or candidates("end", "empty")
        failures = layout.named("event", kind)
        # A failure ends a life, and starts a repair.
        if starts and not ends and layout.is_open("end") and _is_installation(starts[0]):
            ends = failures
        elif ends and not starts and layout.is_open("start") and not ends[0].header.words & wording.REMOVE:
            starts = failures if kind != "number" else []
        if starts and ends:
            found.append((starts, ends))
    # A date may have lost its format and become a number.
    starts, ends = candidates("start", "date", "number"), candidates("end", "date", "number")
    if not found and starts and ends and all(_may_be_dates(column) for column in (*starts, *ends)):
        found.append((starts, ends))
    return found


def _may_be_dates(column: Column) -> bool:
    return column.kind == "date" or column.holds_day_numbers or not column.numbers


def _is_installation(column: Column) -> bool:
    return bool(column.header.words & wording.INSTALL) or {"in", "service"} <= column.header.words


def _doubt_the_end(layout: Layout) -> None:
    start, end = layout.roles["start"], layout.roles["end"]
    failures = layout.named("event", start.kind)
    if failures and _is_installation(start) and not layout.is_said("end"):
        text = f"a life may end at {failures[0]} or at {end}; name the one you mean with --end"
        raise ask(text, {"end": failures[0].name}, {"end": end.name}, column=end.name)


def _find_duration(layout: Layout) -> None:
    free = [column for column in layout.free() if column.title]
    likely = durations(layout)
    if not likely and layout.named("failed"):
        likely = [column for column in layout.free("number") if column.title.casefold() in wording.CALENDAR_LABELS]
    if not likely and len(free) == 1 and not _objection(layout, free[0]):
        likely = free
    if len(likely) != 1 or not layout.is_open("time"):
        # The last choice is assumed while further questions are looked for, so it should be a likely one.
        columns = likely or sorted(layout.free("number", "clock"), key=_names_a_duration)
        choices = ({"time": column.name} for column in columns)
        raise ask(_where_are_the_durations(layout), *choices)
    column = layout.roles["time"] = likely[0]
    if unknown := [word for word in words_of(column.title) if word in column.header.stem - wording.ABOUT_A_DURATION]:
        if not column.title.startswith("column "):
            layout.notes.append(
                f"The durations are taken from {column}, though {' '.join(unknown)!r} is not understood. "
                "If they are elsewhere, give --time."
            )
    elif column.kind == "clock" and _is_bare_time(column):
        layout.notes.append(f"{column} is read as hours and minutes that passed, not as a time of day.")


def _names_a_duration(column: Column) -> bool:
    if column.title.casefold() in wording.CALENDAR_LABELS:
        return False
    return bool(column.header.unit or column.header.words & wording.DURATION)


def _is_bare_time(column: Column) -> bool:
    return not column.header.unit and column.header.words <= wording.STAMP


def _objection(layout: Layout, column: Column) -> str | None:
    """Why a column is not taken for the durations unless the user says so."""
    header = column.header
    if header.period or any(word.startswith("per-") and word not in wording.PER_ROW for word in header.words):
        return "is a rate"
    if header.words & wording.METER:
        return "holds readings, which add up from row to row"
    if odd := header.words & wording.NO_DURATION:
        return f"says {min(odd)!r}"
    if any(rank_as(role, column) is not None for role in ("count", "quantity", "failures")):
        return "is a count"
    if column.kind == "date" or (header.words & wording.DATE and not header.unit):
        return "holds dates"
    if is_time_of_day(layout, column):
        return "holds times of day"
    flagged = "at" in header.words or any(layout.named(role) for role in ("failed", "status", "failures"))
    if header.words & wording.INSPECTION and "since" not in header.words and flagged:
        return "may tell when a failure was found, not when it happened (for that, give it as --first-bad)"
    return None


def _where_are_the_durations(layout: Layout) -> str:
    objections = [
        f"{column} {objection}"
        for column in layout.free("number", "clock", "date")
        if (_names_a_duration(column) or len(layout.table.columns) == 1) and (objection := _objection(layout, column))
    ]
    columns = listed(layout.table.columns)
    lines = [f"it is not clear where the durations are; give --time, or --start and --end, from {columns}", *objections]
    if layout.free("date") or any(column.header.words & wording.METER for column in layout.free()):
        lines.append("If each row is one failure of an asset, and the lives are the gaps, name the assets with --asset")
    return "\n".join(lines)


def _find_history(layout: Layout) -> None:
    """One row for each failure: at a date or a reading, or as an outage with a start and an end."""
    if "time" in layout:
        kind = layout.roles["time"].kind
        layout.take("start", [column for column in layout.named("start", kind) if _is_installation(column)])
        return
    spans = _spans(layout)
    if spans and not _is_installation(spans[0][0][0]):
        layout.take("start", spans[0][0])
        layout.take("end", spans[0][1])
        return
    moments = [column for column in layout.free("date") if not _is_installation(column)]
    for column in layout.free("number"):
        words = column.header.words
        is_reading = (_names_a_duration(column) or words & wording.METER) and not is_time_of_day(layout, column)
        if is_reading and not words & (wording.OF_JOBS | wording.INSTALL):
            moments.append(column)
    layout.take("time", moments)
    if "time" not in layout:
        choices = ({"time": column.name} for column in layout.free("number", "date"))
        raise ask(f"name the date or reading of each failure with --time, from {listed(layout.free())}", *choices)
    _find_history(layout)


def _tell_readings_from_inspections(layout: Layout) -> None:
    """Two columns of numbers called "from" and "to" can be read in three ways."""
    start, end = layout.roles["start"], layout.roles["end"]
    plain_readings = layout.words("start", "end") & (wording.INSTALL | wording.REMOVE | wording.METER)
    if layout.is_said("start") or layout.is_said("end") or plain_readings or start.kind == "clock":
        return
    counted = any(layout.named(role, "number") for role in ("count", "quantity", "failures"))
    lows, highs = {0.0, *start.numbers}, sorted(end.numbers)
    from_new = 0 in start.numbers or "" in start.words
    if not (counted and from_new and lows.issuperset(highs[:-1]) and layout.is_open("last_good")):
        raise ask(
            f"{start} and {end} hold numbers, which can mean three things. Name them with:\n"
            "--start and --end, if they are readings of a meter and a duration is their difference\n"
            "--last-good and --first-bad, if each failed at some age between the two\n"
            "--entry and --time, if each was watched from the one age until the other",
            {"start": start.name, "end": end.name},
            {"last_good": start.name, "first_bad": end.name},
            {"entry": start.name, "time": end.name},
        )
    layout.roles["last_good"], layout.roles["first_bad"] = layout.roles.pop("start"), layout.roles.pop("end")
