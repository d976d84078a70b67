"""Under-relaxation keeps a fixed-point iteration from oscillating. The rule that adapts its factor is our own."""

# An oscillation that shrinks this many times in each iteration dies out quickly enough by itself.
_FAST_DECAY = 3
# The factor recovers far more slowly than it is halved, so that it does not bring the oscillation straight back.
_RECOVERY = 1.15


class UnderRelaxation:
    """An under-relaxation moves one value part of the way to its target, and a smaller part while it oscillates."""

    def __init__(self, min_factor: float = 0.0) -> None:
        self.factor = 1.0
        """The share of the way that the last step went."""
        self.residual = 0.0
        """The last target less the value before that step."""
        self._min_factor = min_factor

    def step(self, value: float, target: float) -> float:
        """Return the next value."""
        residual = target - value
        changed_sign = residual * self.residual < 0
        if changed_sign and abs(residual) > abs(self.residual) / _FAST_DECAY:
            self.factor = max(self.factor / 2, self._min_factor)
        else:
            self.factor = min(_RECOVERY * self.factor, 1.0)
        self.residual = residual
        return value + self.factor * residual
