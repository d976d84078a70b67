"""Writing equations down as a graph: each term is one simple operation on earlier terms."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

GIVEN, SUM, LEAST, MOST, PRODUCT, AT_LEAST, ABOVE, PACE, PORTION, TILTED = range(10)


class Graph:
    """A graph lists terms in the order in which they are worked out. The first ones are the states."""

    def __init__(self, states: int) -> None:
        self.kinds: list[int] = []
        self.inputs: list[list[tuple[int, float]]] = []
        """For each term, those that it reads, each with a weight."""
        self.constants: dict[float, Term] = {}
        self.states = [self.given() for _ in range(states)]

    def given(self) -> "Term":
        """A term whose value is set from outside."""
        return self.add(GIVEN, [])

    def add(self, kind: int, inputs: Iterable[tuple["Value", float]]) -> "Term":
        self.inputs.append([(self.term(value).number, weight) for value, weight in inputs])
        self.kinds.append(kind)
        return Term(self, len(self.kinds) - 1)

    def term(self, value: "Value") -> "Term":
        if isinstance(value, Term):
            return value
        if value not in self.constants:
            self.constants[value] = self.given()
        return self.constants[value]


@dataclass(frozen=True, eq=False)
class Term:
    """A term is the place of one value in its graph."""

    graph: Graph
    number: int


# A plain number may be infinite, which stands for no limit.
Value = Term | float


def _combined(kind: int, inputs: Sequence[tuple[Value, float]]) -> Term:
    return next(value.graph for value, _ in inputs if isinstance(value, Term)).add(kind, inputs)


def weighted(inputs: Iterable[tuple[Value, float]]) -> Value:
    kept = [(value, weight) for value, weight in inputs if value != 0 and weight != 0]
    numbers = [value * weight for value, weight in kept if not isinstance(value, Term)]
    if len(numbers) == len(kept) or math.inf in numbers:
        return sum(numbers)
    return kept[0][0] if len(kept) == 1 and kept[0][1] == 1 else _combined(SUM, kept)


def total(values: Iterable[Value]) -> Value:
    return weighted((value, 1.0) for value in values)


def minus(value: Value, *others: Value) -> Value:
    return weighted([(value, 1.0), *((other, -1.0) for other in others)])


def least(one: Value, other: Value) -> Value:
    if math.inf in (one, other):
        return other if one == math.inf else one
    return _combined(LEAST, [(one, 0), (other, 0)])


def positive(value: Value) -> Value:
    return _combined(MOST, [(value, 0), (0.0, 0)]) if isinstance(value, Term) else max(value, 0.0)


def times(one: Value, other: Value) -> Value:
    if not isinstance(one, Term):
        return weighted([(other, one)])
    return _combined(PRODUCT, [(one, 0), (other, 0)]) if isinstance(other, Term) else weighted([(one, other)])


def at_least(needed: int, count: int, chance: Value) -> Value:
    """The chance that so many of `count` independent trials succeed. That of one is kept from 0 to 1."""
    return _combined(AT_LEAST, [(chance, needed), (chance, count)])


def tilted_mean(log_weights: Sequence[float], mean: Value, outcomes: Sequence[float]) -> Value:
    """The mean outcome of a count j whose chances go as weight(j) t^j, with the one t that gives the count this mean.

    With fewer outcomes than weights, it is the mean given that the count is one that has an outcome.
    """
    return _combined(TILTED, [(mean, number) for number in (len(log_weights), *log_weights, *outcomes)])


def above(one: Value, other: Value) -> Value:
    """1 if it is, else 0."""
    if isinstance(one, Term) or isinstance(other, Term):
        return 1.0 if one == math.inf else _combined(ABOVE, [(one, 0), (other, 0)])
    return float(one > other)


def share_out(claims: Sequence[Value], hours: Sequence[float], supply: Value) -> list[Value]:
    """Scale each claim x to x T / (T + W), with the one wait W that fits the supply."""
    if len(claims) < 2 or supply == math.inf:
        return [least(claim, supply) for claim in claims]
    # W may be infinite. The pace, T / (T + W) for the shortest T, stays from 0 to 1.
    shortest = min(hours)
    ratios = [shortest / time for time in hours]
    pace = _combined(PACE, [(supply, 0), *zip(claims, ratios, strict=True)])
    return [_combined(PORTION, [(claim, ratio), (pace, 0)]) for claim, ratio in zip(claims, ratios, strict=True)]
