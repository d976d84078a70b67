"""What a header says, and whether a meaning accounts for all of it.

A header is taken apart into its words, a unit of time, a period such as "per year", and a legend such as
"1 = failed". Nothing is dropped on the way, so "Repairs per year" cannot pass for "Repair (years)".
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from meandyn.values.quantities import HOURS_PER_UNIT, parse_unit, tidy

HOURS_AND_MINUTES = "h.mm"
"""The unit in which 1.30 is an hour and a half."""

_LONGEST = 300
_GRAMMAR = {"a", "the", "of", "is", "has", "was", "de", "du", "der"}
_MULTIPLES = {"k": 1e3, "thousand": 1e3, "million": 1e6, "mio": 1e6, "mln": 1e6, "млн": 1e6, "billion": 1e9}
_PERIODS = {
    "annuali[sz]ed": "afr",
    r"annual(?:ly)?|yearly|per annum|p\.a": "per year",
    "monthly": "per month",
    "weekly": "per week",
    "daily": "per day",
    "hourly": "per hour",
    "fpmh": "failures per million hours",
}
_UNIT = "|".join(sorted(HOURS_PER_UNIT, key=len, reverse=True))
# "106" is a power of ten that has lost its superscript, more likely than not.
_NUMBER = r"(?!10[369]\b)(10\^\d\d?|1e\+?\d\d?|[1-9]\d{0,2}(?:[ ,]000)+|[1-9]\d{0,11})"
_AMOUNT = rf"(?:a |one )?{_NUMBER}? ?({'|'.join(_MULTIPLES)})?"
_PERIOD = re.compile(
    rf"(?:(?:\b1 ?)?/|\b(?:per|pro|par|each|every|(?:in|в|на)(?= \d| a | million)|в(?= год)))"
    rf" ?{_AMOUNT} ?({_UNIT})\b(?! ?[=:])"
)
_TIME_WORD = r"\b(?:time|duration|downtime|life|age|t|mt[bt][fr]|tt[fr]|repair|dauer|zeit)\b"
# As in physics, where "time / h" is a time in hours.
_OVER_UNIT = re.compile(
    rf"^(?!.*\b(?:hours|hrs|cost|rate)\b.*/)(.*{_TIME_WORD}[a-z ]*)/ ?(s|min|h|hrs?|hours|d|days|years)\b"
)
_FAILED_OR_SUSPENDED = re.compile(r"\b(?:f/[sc]|[sc]/f)\b")
_YES_OR_NO = re.compile(r"\b(?:y(?:es)? ?(?:/|or) ?no?|j(?:a)?/n(?:ein)?|да/нет|t(?:rue)?/f(?:alse)?|1/0|0/1)\b")
_DATE_FORM = re.compile(r"\b(?:dd?|mm?|yy|yyyy)[./-](?:dd?|mm?m?)[./-](?:dd?|yy|yyyy)\b")
_HOURS, _MINUTES = "(?:hh?|hrs?|hours|std)", "(?:mm?|mins?|minutes)"
_CLOCK_FORM = re.compile(rf"\[?\b{_HOURS}\]?:{_MINUTES}(?::ss)?\b")
_DOTTED_CLOCK_FORM = re.compile(rf"\b{_HOURS}[.,]{_MINUTES}\b")
_CODE = r"(?:-?\d|[^\W\d]|yes|no|true|false|blank|empty)"
# "1 = failed", "1 if failed", "1 - failed" or "failed = 1".
_LEGEND = re.compile(
    rf"(?<![\w-])(?:(?P<code>{_CODE}) ?[=:]|(?P<digit>\d)(?: ?[-–]| if| for| means| (?=[^\W\d]))) ?"
    rf"(?P<sense>[^\W\d][^\d,;/=()\[\]]*?)(?= ?(?:[,;/)\]]|$)| {_CODE} ?[=:]| \d)"
    rf"|(?P<first>(?:(?:not|no|still) )?[^\W\d]+) ?= ?(?P<last>{_CODE})\b"
)


def word_set(text: str) -> frozenset[str]:
    """A list of words, apart by spaces or slashes."""
    return frozenset(text.replace("/", " ").split())


NO_TIME_UNIT = word_set(
    "km kms kilometres kilometers mi miles mileage odometer cycles cycle landings starts rounds revolutions revs "
    "operations actuations copies pages tonnes tons shifts ms milliseconds kh khrs k thousand thousands "
    "hundreds million millions 100 000 1000 x100 x1000 км тыс"
)
"""Units of use, and scales."""


def scale_of(unit: str) -> float | None:
    """Give the hours in a column's unit, or None for hours and minutes."""
    if unit.casefold() in ("ms", "milliseconds"):
        return HOURS_PER_UNIT["s"] / 1000
    return None if _DOTTED_CLOCK_FORM.fullmatch(unit.casefold()) else parse_unit(unit)


def words_of(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", _folded(header))


def split_unit(header: str) -> tuple[str, str | None]:
    """Take off a closing remark in brackets or after a comma, which is most often a unit."""
    match = re.fullmatch(r"(.+?)(?:[(\[]([^()\[\]]*)[)\]]|,([^,]*))", tidy(header)[:_LONGEST], flags=re.DOTALL)
    if not match:
        return header, None
    return match[1], (match[2] or match[3] or "").strip().casefold().removeprefix("in ").rstrip(".")


@dataclass(frozen=True)
class Header:
    stem: frozenset[str]
    remark: frozenset[str]
    """The words in closing brackets, or after a comma."""
    unit: str | None
    period: float | None
    """The hours after "per"."""
    legend: dict[str, str]
    date_order: str | None

    @property
    def words(self) -> frozenset[str]:
        return self.stem | self.remark

    @property
    def in_percent(self) -> bool:
        return bool(self.words & {"%", "percent", "pct"})


def parse_header(text: str) -> Header:
    text = _folded(re.sub("10([³⁶⁹])", r"10^\1", text[:_LONGEST])).replace("_", " ")
    text = re.sub(r"\b(second|minute|hour|hr|day|week|month|year)\(s\)", r"\1s", text)
    form = _DATE_FORM.search(text)
    order = "".join(part[0] for part in re.split("[./-]", form[0])) if form else None
    text, dotted = _DOTTED_CLOCK_FORM.subn(" hh ", text)
    text = _CLOCK_FORM.sub(" hh ", _DATE_FORM.sub(" ", _YES_OR_NO.sub(" ", text)))
    text = _FAILED_OR_SUSPENDED.sub("status", text)
    text, period = _without_period(_OVER_UNIT.sub(r"\1 \2", text))
    text, legend = _without_legend(text)
    stem, remark = (_tokens(part or "") for part in split_unit(text))
    # A lone letter among other words is more often a label, as in "Line S", than a unit.
    timed = re.search(_TIME_WORD, text)
    units = [word for word in stem if word in HOURS_PER_UNIT and (len(word) > 1 or word in "hdч" or timed)]
    units += [word for word in remark if word in HOURS_PER_UNIT]
    spent = {*units, *_GRAMMAR, "hh"}
    stem, remark = (_without_in(words, units) for words in (stem, remark))
    unit = units[-1] if units else None
    if dotted:
        unit = HOURS_AND_MINUTES
    return Header(frozenset(stem) - spent, frozenset(remark) - spent, unit, period, legend, order)


@dataclass(frozen=True)
class Meaning:
    """One way of wording a role."""

    role: str
    names: str
    """Phrases apart by commas. The words of one come in any order, and "a/b" is either."""
    extras: str = ""
    """Words that may stand beside a name and leave its meaning as it is."""
    measure: Literal["time", "rate"] | None = None
    """Whether the header may have a unit of time, or a period."""
    rank: int = 0
    """Of two columns for one role, that of the lower rank is taken."""

    def accounts_for(self, header: Header, words: frozenset[str] | None = None) -> bool:
        """For the header's unit and period, and for all of its words or else of those given."""
        words = header.words if words is None else words
        if (header.unit and self.measure != "time") or (header.period and self.measure != "rate"):
            return False
        return any(
            all(words & choice for choice in phrase) and words <= word_set(self.extras).union(*phrase)
            for phrase in self._phrases
        )

    def longest_name_in(self, words: frozenset[str]) -> int:
        """In words; 0 if they hold none of the names."""
        return max((len(phrase) for phrase in self._phrases if all(words & choice for choice in phrase)), default=0)

    @cached_property
    def vocabulary(self) -> frozenset[str]:
        return word_set(self.names.replace(",", " "))

    @cached_property
    def _phrases(self) -> list[list[frozenset[str]]]:
        return [[word_set(choice) for choice in phrase.split()] for phrase in self.names.split(",")]


def _folded(text: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", tidy(text)).casefold()


def _tokens(text: str) -> list[str]:
    """What follows "per" stays bound to it, as in "per-unit"."""
    text = re.sub(r"\bper[ -]+|/ ?(?=unit|ea|pc|piece|10+\b)", " per-", text.replace("#", " number "))
    text = re.sub("[$€£¥₽₹]", " currency ", text)
    return re.findall(r"(?:per-)?[^\W_]+|%", text)


def _without_in(words: list[str], units: list[str]) -> list[str]:
    """The "in" of "in hours" belongs to the unit."""
    following = [*words[1:], ""]
    return [word for word, after in zip(words, following, strict=False) if word != "in" or after not in units]


def _without_period(text: str) -> tuple[str, float | None]:
    for words, period in _PERIODS.items():
        if not _PERIOD.search(text):
            text = re.sub(rf"\b(?:{words})\b", period, text)
    match = _PERIOD.search(text)
    if not match:
        return text, None
    number = float(re.sub("[ ,]", "", match[1] or "1").replace("10^", "1e"))
    return text.replace(match[0], " ", 1), number * _MULTIPLES.get(match[2], 1) * HOURS_PER_UNIT[match[3]]


def _without_legend(text: str) -> tuple[str, dict[str, str]]:
    legend = {}
    for pair in _LEGEND.finditer(text):
        sense = (pair["sense"] or pair["first"]).strip()
        # "1 h" and "Line 2 downtime" are no legends.
        if "=" in pair[0] or (re.search(r"[(\[:]", text[: pair.start()]) and sense not in HOURS_PER_UNIT):
            legend[pair["code"] or pair["digit"] or pair["last"]] = sense
            text = text.replace(pair[0], " " * len(pair[0]), 1)
    return text.strip(" ,;"), legend
