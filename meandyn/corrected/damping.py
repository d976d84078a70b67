"""Sweeps that overshoot would swing for ever."""


class Damper:
    """Moves a value towards its goal, by shorter steps while it swings to and fro."""

    def __init__(self) -> None:
        self._step, self.gap = 1.0, 0.0

    def towards(self, value: float, goal: float) -> float:
        gap = goal - value
        swings = gap * self.gap < 0 and abs(gap) > abs(self.gap) / 3
        self._step, self.gap = self._step / 2 if swings else min(1.15 * self._step, 1.0), gap
        return value + self._step * gap
