"""What the rest of the package may ask of a backend. All backends answer bit for bit alike."""

from typing import Protocol

from gpuages.backends.layout import Array, DeviceArray, Schedule, SplitTables, Trees


class Backend(Protocol):
    """Row i of a batch is tree `first_tree + i` of the seed. Only trees stay on the device."""

    name: str

    def require_room(self, trees: int, n: int) -> None:
        """Raise InputError unless so many trees fit at once."""

    def batch_size(self, n: int) -> int:
        """A number of trees that keeps the device busy."""

    def upload(self, array: DeviceArray) -> DeviceArray:
        """A fresh, writable copy on this device."""

    def grow(self, trees: int, n: int, rule: str | Array, seed: int, first_tree: int) -> Trees:
        """The rule is "uniform", "preferential", or the attraction of each degree."""

    def sample(
        self, trees: int, n: int, tables: SplitTables | None, seed: int, first_tree: int
    ) -> Trees:
        """Exact samples for n >= 3; free trees if there are no tables."""

    def sweep(
        self, trees: Trees, move: str, gain: Array, seed: int, first_tree: int, schedule: Schedule
    ) -> tuple[Array, Array]:
        """Age trees of n >= 2 in place; returns their accepted moves and their surveys."""

    def survey(self, trees: Trees, parts: int) -> Array:
        """Integers of shape (trees, TALLIES)."""

    def histogram(self, trees: Trees, kind: int, width: int) -> Array:
        """Integers of shape (trees, width); the width must exceed every value that occurs."""

    def digest(self, trees: Trees) -> Array:
        """A 64-bit hash of each tree."""
