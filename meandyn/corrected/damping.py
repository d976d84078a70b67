"""Sweeps that overshoot would swing for ever."""


class Damper:
    """Moves a value towards its goal, by shorter steps while it swings to and fro."""

    def __init__(self, least_step: float = 0.0) -> None:
        self.step, self.gap, self._least_step = 1.0, 0.0, least_step

    def towards(self, value: float, goal: float) -> float:
        gap = goal - value
        swings = gap * self.gap < 0 and abs(gap) > abs(self.gap) / 3
        self.step = max(self.step / 2, self._least_step) if swings else min(1.15 * self.step, 1.0)
        self.gap = gap
        return value + self.step * gap
