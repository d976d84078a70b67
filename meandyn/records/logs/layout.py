"""Which column of a log plays which role: first as the user says, then as the headers and cells show."""

from collections.abc import Collection, Iterable

from meandyn.errors import about
from meandyn.records.logs import wording
from meandyn.records.logs.options import NONE, ROLES, LogOptions, option
from meandyn.records.questions import ask
from meandyn.records.tables.columns import Column, Kind
from meandyn.records.tables.headers import Header, Meaning
from meandyn.records.tables.table import Table

_MOST_LISTED = 30


class Layout:
    def __init__(self, table: Table, options: LogOptions, unused: Collection[str] = ()) -> None:
        self.table, self.options = table, options
        self.roles: dict[str, Column] = {}
        self.notes: list[str] = []
        self.cautions: list[str] = []
        self.on_calendar = False
        """Whether starts and ends are dates, and not readings of a meter."""
        self.tells_of_failures = False
        self._unused = [table.column(name) for name in unused]
        for role in ROLES:
            name = getattr(options, role)
            if name and name.strip().casefold() != NONE:
                with about(option(role)):
                    self.roles[role] = table.column(name)

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def is_said(self, role: str) -> bool:
        return bool(getattr(self.options, role))

    def is_open(self, role: str) -> bool:
        """Whether the role is left to be found."""
        return role not in self.roles and not self.is_said(role)

    def free(self, *kinds: Kind) -> list[Column]:
        taken = [*self.roles.values(), *self._unused]
        return [column for column in self.table.columns if column not in taken and (not kinds or column.kind in kinds)]

    def named(self, role: str, *kinds: Kind) -> list[Column]:
        """The free columns whose headers give this role best, of those whose cells are of these kinds."""
        ranks = {column: rank for column in self.free(*kinds) if (rank := rank_as(role, column)) is not None}
        return [column for column, rank in ranks.items() if rank == min(ranks.values())]

    def take(self, role: str, candidates: list[Column]) -> None:
        if not self.is_open(role) or not candidates:
            return
        if len(candidates) > 1:
            rivals = " and ".join(map(str, candidates[:5]))
            text = f"{rivals} could be the same thing; name the one you mean with {option(role)}"
            raise ask(text, *({role: column.name} for column in candidates), column=candidates[0].name)
        self.roles[role] = candidates[0]

    def words(self, *roles: str) -> frozenset[str]:
        """Of the headers in these roles."""
        return frozenset(word for role in roles if role in self for word in self.roles[role].header.words)

    @property
    def of_lives(self) -> bool:
        """Whether the log plainly tells how long things lasted."""
        if self._names_lives():
            return True
        words = self.words("time", "start", "end")
        return not words & wording.OF_JOBS and (self.tells_of_failures or bool(words & wording.FAIL))

    @property
    def of_jobs(self) -> bool:
        """Whether it plainly tells how long work took."""
        return not self.of_lives and self.mentions_jobs

    @property
    def mentions_jobs(self) -> bool:
        return any(column.header.words & wording.OF_JOBS for column in self.table.columns)

    def _names_lives(self) -> bool:
        if any(role in self for role in ("asset", "entry", "last_good", "first_bad")):
            return True
        if "exposure" in self:
            return not self.words("exposure") & wording.OF_JOBS
        return bool(self.words("time") & wording.OF_LIVES or self.words("start") & wording.INSTALL)


def rank_as(role: str, column: Column) -> int | None:
    """None unless the header gives this role."""
    meanings = (meaning for meaning in wording.MEANINGS if meaning.role == role)
    return min((meaning.rank for meaning in meanings if _accounts_for(meaning, column.header)), default=None)


def _accounts_for(meaning: Meaning, header: Header) -> bool:
    """Beside a start, an end or a flag, brackets may hold any comment but one that makes it a plan."""
    commented = meaning.role in ("start", "end", "failed", "status") and not header.remark & wording.NOT_ACTUAL
    return meaning.accounts_for(header) or (commented and meaning.accounts_for(header, header.stem))


def listed(columns: Iterable[Column]) -> str:
    return ", ".join(map(str, list(columns)[:_MOST_LISTED]))
