"""Standby redundancy: which of one part's slots in one unit are on duty, and which wait in reserve."""

import simpy


class Roster:
    """A roster keeps so many working slots on duty, and the others in the order in which they will take over."""

    def __init__(self, env: simpy.Environment, needed: int) -> None:
        self._env, self._needed = env, needed
        self._on_duty: set[int] = set()
        self.reserves: dict[int, simpy.Event] = {}
        """For the number of each slot in reserve, the event of its taking over."""

    def join(self, slot: int) -> None:
        """A slot begins to work."""
        if len(self._on_duty) < self._needed:
            self._on_duty.add(slot)
        else:
            self.reserves[slot] = self._env.event()

    def leave(self, slot: int) -> None:
        """A slot stops. If it was on duty, the one that has been in reserve for longest takes over."""
        self.reserves.pop(slot, None)
        self._on_duty.discard(slot)
        if self.reserves and len(self._on_duty) < self._needed:
            successor = next(iter(self.reserves))
            self._on_duty.add(successor)
            self.reserves.pop(successor).succeed()
