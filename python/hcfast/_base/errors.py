"""Errors that carry where they arose, so that no caller has to read it from their text."""

from typing import Any


class SetError(ValueError):
    """One set of p-values, perhaps among many, cannot be tested.

    `index` is its position among the sets, and `label` is its label if it has one. The message is
    `reason` followed by `place`, which names the set in words.
    """

    def __init__(self, reason: str, index: int, label: Any, place: str) -> None:
        super().__init__(reason + place)
        self.reason = reason
        self.index = index
        self.label = label
        self.place = place

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.reason, self.index, self.label, self.place)
