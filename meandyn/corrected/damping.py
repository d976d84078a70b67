"""Sweeps that overshoot would swing for ever."""


class Damper:
    """Moves a value towards its goal, by shorter steps while it swings to and fro."""

    def __init__(self) -> None:
        self.step, self.gap = 1.0, 0.0

    def towards(self, value: float, goal: float) -> float:
        gap = goal - value
        swings = gap * self.gap < 0 and abs(gap) > abs(self.gap) / 3
        self.step, self.gap = self.step / 2 if swings else min(1.15 * self.step, 1.0), gap
        return value + self.step * gap
