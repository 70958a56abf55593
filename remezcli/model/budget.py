"""Limits on what the running filter takes: its memory and its delay."""

from typing import NamedTuple


class Memory(NamedTuple):
    """The bytes of the generated C."""

    tables: int  # constant, so they can stay in flash
    state: int

    @property
    def total(self) -> int:
        """Both together, which is what `max_memory` limits."""
        return self.tables + self.state


class Budget(NamedTuple):
    """A spec's `max_memory` and `max_delay`."""

    memory: int | None = None  # in bytes
    delay: float | None = None  # in input samples

    def used_by(self, memory: float, delay: float) -> float:
        """Give the larger share of the two limits that a filter takes, which is over 1 for a miss; 0 with none."""
        return max(memory / self.memory if self.memory else 0.0, delay / self.delay if self.delay else 0.0)
