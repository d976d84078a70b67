"""The scenario's name for what a sheet calls a part, a crew or a site."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from meandyn.errors import brief, warn
from meandyn.records.tables.headers import word_set
from meandyn.results.stock import CENTRE
from meandyn.values.quantities import tidy

SITE_WORDS = "site/base/location/station/depot/garage/warehouse/store/standort"
_PLAINLY_THE_CENTRE = frozenset({CENTRE, "(center)", "centre", "center"})
CENTRE_NAMES = (
    _PLAINLY_THE_CENTRE
    | word_set("central depot zentrale zentrallager центр")
    | {f"{word} {place}" for word in ("central", "main") for place in ("depot", "store", "stores", "warehouse")}
)


def folded(name: str) -> str:
    return " ".join(tidy(name).casefold().replace("_", " ").split())


class Spellings:
    """Finds a name in any letter case, unless that leaves a choice of several."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = list(names)
        self._alike: dict[str, list[str]] = {}
        for name in self.names:
            self._alike.setdefault(folded(name), []).append(name)

    @classmethod
    def of(cls, document: Mapping[str, Any], table: str) -> Self:
        found = document.get(table)
        return cls(map(str, found) if isinstance(found, dict) else ())

    def find(self, name: str) -> str | None:
        alike = self._alike.get(folded(name), [])
        if name in alike:
            return name
        return alike[0] if len(alike) == 1 else None


class Places(Spellings):
    """The sites, and the centre."""

    def is_centre(self, name: str) -> bool:
        return folded(name) in CENTRE_NAMES and folded(name) not in self._alike

    def note_centre(self, path: str, name: str) -> None:
        """A "depot" may also be a site that the scenario lacks."""
        if folded(name) not in _PLAINLY_THE_CENTRE:
            warn(path, f"{brief(name)} is read as the centre, since no site has that name.")
