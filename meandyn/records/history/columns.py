"""Which column of a work-order export plays which role: as the user says, or as its header and cells show."""

import re
from collections.abc import Mapping
from dataclasses import replace

from meandyn.errors import InputError, about, brief, suggest
from meandyn.records.history.options import ROLES
from meandyn.records.logs import wording
from meandyn.records.logs.layout import rank_as
from meandyn.records.logs.options import NONE
from meandyn.records.questions import Question, Unanswered
from meandyn.records.sheets.doubts import ask_about, column_question
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import Meaning, split_unit, word_set
from meandyn.records.tables.table import Table

DATES = ("opened", "started", "closed")

# With more rows for each value, a column such as "Job" names kinds of order.
_ROWS_OF_AN_ORDER = 10
# Fewer numbered values are more likely codes.
_FEWEST_ASSETS = 10
_LABEL = "number no nr num id code name key description desc"
_ORDER = "work order wo job ticket maintenance activity"
_ASSETS = "/".join(wording.ASSETS - {"id", "system"}) + "/assets/node/nodenum/assetnum/equip/device/chiller/forklift"
_HOURS = "actual act total hours hrs time spent booked logged"
_MEANINGS = (
    Meaning("asset", _ASSETS, f"{_LABEL} tag serial"),
    Meaning("asset", "fleet number/no/id, functional location", _LABEL, rank=1),
    Meaning("part", "part/component/assembly/subassembly/lru", f"{_LABEL} object failed faulty group type"),
    Meaning("part", "bauteil/baugruppe/objektteil/organe/composant/componente"),
    Meaning("part", "subsystem/system/item/failurecode, sub system, failure/fault code/class/category", _LABEL, rank=1),
    Meaning("part", "cause/fault/defect/problemcode, problem code/class/category", f"{_LABEL} root", rank=2),
    Meaning("type", f"type/worktype/auftragsart, {_ORDER.replace(' ', '/')} class/category/kind", f"{_ORDER} code"),
    Meaning("type", "reason/category/class/kind/preventive/planned/corrective/unplanned/breakdown", "code", rank=1),
    Meaning("status", "status/state/systemstatus/statut/état", f"{_ORDER} code system user"),
    Meaning("labour", "labor/labour/man/person/wrench/manhours/actlabhrs/istarbeit, actual work", _HOURS, "time"),
    Meaning("labour", "worked/effort/spent/booked/technician/tech/mechanic", _HOURS, "time", 1),
    Meaning("outage", "downtime/outage, down time/hours, breakdown duration/dur", f"{_HOURS} duration length", "time"),
    Meaning("crew", "crew/crewid/team/trade/craft/shop/workshop, work center/centre/ctr", f"{_LABEL} main assigned"),
    Meaning("fleet", "fleet", "name"),
)
_PERSON = Meaning("person", "technician/tech/mechanic/employee/worker/person/personnel/engineer/laborcode", _LABEL)
# Headers of dates vary too much to be understood in full, so a telling word decides. The first that fits counts.
_OUTAGE = "malfunction/malfunct/outage/downtime/down/failure/fault/breakdown/problem/prob"
_START, _END = "start/started/begin/began/from", "end/ended/finish/finished/fixed/cured"
_DATE_WORDS = (
    Meaning("closed", f"{_OUTAGE} {_END}, back/returned/return service, restored/up/störungsende"),
    Meaning("opened", f"{_OUTAGE} {_START}, out service, {_OUTAGE}/failed/störungsbeginn"),
    Meaning("closed", f"{_END}/completed/completion/complete/resolved/repaired/done/actfinish/ende/fin", rank=1),
    Meaning("closed", "closed/close/closure", rank=2),
    Meaning("opened", "opened/open/reported/report/reportdate/raised/notified/notification", rank=1),
    Meaning("opened", "requested/call/demande", rank=1),
    Meaning("opened", "created/creation/entered/logged/issued/submitted", rank=2),
    Meaning("started", f"{_START}/actstart/attended/arrived/arrival/response/beginn/iststart/début"),
)
_NOT_ACTUAL = wording.NOT_ACTUAL | word_set(
    "estimate sched schedstart schedfinish targstartdate targcompdate suggested required basic bas earliest latest "
    "modified changed updated installed statusdate changedate"
)
_NO_JOB_TIME = _NOT_ACTUAL | wording.NO_DURATION | wording.OF_LIVES | word_set("engine operating running run machine")
VOCABULARY = wording.HEADER_WORDS.union(*(meaning.vocabulary for meaning in _MEANINGS if not meaning.rank))


def find_roles(table: Table, said: Mapping[str, str]) -> tuple[dict[str, Column], list[Column]]:
    """Find the column of each role, and the columns that are left and of which the user has said nothing."""
    roles, settled = _as_said(table, said)
    free = [column for column in table.columns if column not in settled and column.kind != "empty"]
    ranks: dict[str, dict[Column, int]] = {}
    for column in free:
        if found := _role_of(column):
            ranks.setdefault(found[0], {})[column] = found[1]
    for role, columns in ranks.items():
        if role not in roles:
            roles[role] = _best(role, columns)
    _find_dates(roles, [column for column in free if column not in roles.values()])
    _find_times_of_day(roles, free)
    _doubt_hours(roles, [column for column in free if column not in roles.values()])
    if {"opened", "closed"} <= roles.keys() and roles.get("outage") in free:
        # The dates say the same, and leave no doubt about the unit.
        del roles["outage"]
    numbered = [column for column in free if column not in roles.values() and _numbers_assets(column)]
    if "asset" not in roles and len(numbered) == 1:
        roles["asset"] = numbered[0]
    return roles, [column for column in free if column not in roles.values()]


def _as_said(table: Table, said: Mapping[str, str]) -> tuple[dict[str, Column], list[Column]]:
    roles, settled = dict[str, Column](), []
    for name, meaning in said.items():
        with about("columns"):
            column = table.column(name)
            settled.append(column)
            role = role_in(meaning)
            if role not in (*ROLES, NONE):
                raise InputError(f"{brief(meaning)} is no role for {column}; {suggest(meaning, [*ROLES, NONE])}")
            if role != NONE and roles.setdefault(role, column) is not column:
                raise InputError(f"{roles[role]} and {column} are both {role}; keep one")
    return roles, settled


def role_in(meaning: str) -> str:
    """Take off any unit, as in "labour (min)"."""
    return split_unit(meaning)[0].strip().casefold().replace("labor", "labour")


def find_person(free: list[Column]) -> Column | None:
    """Find a column that names who booked each row's labour."""
    return next((column for column in free if _PERSON.accounts_for(column.header)), None)


def _holds_dates(column: Column) -> bool:
    if column.kind == "number" and column.header.words & wording.DATE:
        return column.holds_day_numbers or column.holds_packed_dates
    return column.kind == "date"


def _role_of(column: Column) -> tuple[str, int] | None:
    words = column.header.words
    if _holds_dates(column) or (column.kind == "number" and (column.holds_day_numbers or column.holds_packed_dates)):
        meanings = [] if words & _NOT_ACTUAL else [each for each in _DATE_WORDS if each.longest_name_in(words)]
        if meanings or _holds_dates(column):
            return (meanings[0].role, meanings[0].rank) if meanings else None
    if rank_as("order", column) is not None and len(column.distinct) * _ROWS_OF_AN_ORDER > len(column.cells):
        return "order", 0
    for meaning in _MEANINGS:
        fits = column.kind in ("number", "clock") if meaning.measure else column.kind != "clock"
        if fits and meaning.accounts_for(column.header):
            return meaning.role, meaning.rank
    return None


def _numbers_assets(column: Column) -> bool:
    """Whatever a unit is called, its tags have digits in them, and come again."""
    has_repeats = _FEWEST_ASSETS <= len(column.distinct) <= len(column.cells) / 2
    return (
        column.kind == "text" and has_repeats and all(re.fullmatch(r"[^\W\d]+[-_ ]?\d+", str(c)) for c in column.sample)
    )


def _best(role: str, ranks: dict[Column, int]) -> Column:
    best = [column for column, rank in ranks.items() if rank == min(ranks.values())]
    if role in ("asset", "order"):
        # Of a number and a description, the one that tells more of them apart.
        return max(best, key=lambda column: len(column.distinct))
    if len(best) > 1 and not _say_the_same(best):
        raise _which(role, best, f"{' and '.join(map(str, best))} could each be the {role} column")
    return best[0]


def _say_the_same(columns: list[Column]) -> bool:
    """Tell whether the columns' cells go together one to one, as a code and its description do."""
    pairs = set(zip(*(column.cells for column in columns), strict=True))
    return all(column.kind != "date" and len(column.distinct) == len(pairs) for column in columns)


def _which(role: str, columns: list[Column], problem: str) -> Unanswered:
    choices = [{"columns": {column.name: role}} for column in columns]
    return Unanswered(Question(f'{problem}: under `columns`, call one "{role}"', choices, columns[0].name))


def _find_dates(roles: dict[str, Column], free: list[Column]) -> None:
    """One date is enough to count failures. A second one that is not understood may be the end of the outage."""
    dates = [column for column in free if _holds_dates(column) and not column.header.words & _NOT_ACTUAL]
    known = [role for role in DATES if role in roles]
    if not known and len(dates) == 1:
        roles["opened"] = dates[0]
    elif not known and not dates:
        raise InputError('has no column of dates, so no period; under `columns`, call one "opened"')
    elif dates and not {"opened", "closed"} <= roles.keys():
        # The last choice is assumed while further questions are sought, so it must leave room for the other dates.
        missing = [role for role in ("opened", "closed") if role not in roles]
        assumed = missing[0] if len(dates) <= len(missing) else NONE
        question = column_question(dates[0], f"it is not clear what the dates in {dates[0]} are", *DATES, NONE)
        choices = sorted(question.choices, key=lambda choice: assumed in choice["columns"].values())
        raise Unanswered(replace(question, choices=choices))
    elif "opened" not in roles and "started" in roles:
        # A lone "Start" is that of the outage.
        roles["opened"] = roles.pop("started")
        if "started time" in roles:
            roles["opened time"] = roles.pop("started time")


def _doubt_hours(roles: dict[str, Column], free: list[Column]) -> None:
    """Hours under a header such as "Duration" may be hands-on work or elapsed time, and only the user knows which."""
    if "labour" in roles:
        return
    for column in free:
        header = column.header
        is_timed = header.unit or header.words & {"duration", "dauer", "durée"}
        is_aside = header.words & _NO_JOB_TIME or header.unit in wording.CALENDAR_LABELS
        if column.kind in ("number", "clock") and is_timed and not is_aside:
            problem = f"{column} may be the hands-on work, or the length of the outage"
            raise ask_about(column, problem, "labour", "outage", NONE)


def _find_times_of_day(roles: dict[str, Column], free: list[Column]) -> None:
    """A date without its time of day would round every outage to days."""
    for role in DATES:
        date = roles.get(role)
        if date is None or date.has_times_of_day or f"{role} time" in roles:
            continue
        clocks = [column for column in free if column.may_be_clock and column not in roles.values()]
        subject = date.header.words - wording.STAMP
        alike = [column for column in clocks if column.header.words - wording.STAMP == subject]
        beside = [column for column in clocks if column.index == date.index + 1 and not column.header.unit]
        if alike or (beside and _is_time_of(beside[0], subject)):
            roles[f"{role} time"] = (alike or beside)[0]
        elif beside and beside[0].kind == "clock" and not beside[0].header.words & wording.NO_CLOCK:
            raise ask_about(beside[0], f"{beside[0]} may be the time of day for {date}", f"{role} time", NONE)


def _is_time_of(clock: Column, subject: frozenset[str]) -> bool:
    """Tell whether a header is a bare "Time", or has a word of its date's, as "Act. start time" has."""
    words = clock.header.words - wording.STAMP
    return not words or bool(words & subject and not words & wording.NO_CLOCK)
