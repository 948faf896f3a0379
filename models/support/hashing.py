"""A hash table in one flat array, for keys that are well mixed already."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cascadeparse.models.support.compiled import inlined, kernel, prefetch, subkernel

Longs = NDArray[np.int64]

_AHEAD = 16


class HashTable:
    """Sums by key, with open addressing. A slot is (key, sum), and is free when its sum is 0."""

    def __init__(self) -> None:
        self.slots: Longs = np.zeros((16, 2), np.int64)
        self.used = 0

    def get(self, keys: Longs) -> Longs:
        sums = np.empty(len(keys), np.int64)
        _get_all(self.slots, keys, sums)
        return sums

    def add(self, keys: Longs, values: Longs) -> None:
        """The values must be positive."""
        self.reserve(len(keys))
        self.used += _add_all(self.slots, keys, values)

    def entries(self) -> tuple[Longs, Longs]:
        (taken,) = self.slots[:, 1].nonzero()
        return self.slots[:, 0][taken], self.slots[:, 1][taken]

    def reserve(self, more: int) -> None:
        """Make room for `more` new keys."""
        if (room := self.used + more) * 3 > len(self.slots) * 2:
            slots = np.zeros((1 << (room * 3 // 2 + 15).bit_length(), 2), np.int64)
            _add_all(slots, *self.entries())
            self.slots = slots


@inlined
def slot_of(slots: Longs, key: int) -> int:
    mask = len(slots) - 1
    slot = key & mask
    while slots[slot, 1] != 0 and slots[slot, 0] != key:
        slot = (slot + 1) & mask
    return slot


@inlined
def look_ahead(slots: Longs, keys: Longs, row: int) -> None:
    """A large table is mostly outside the cache, so a loop over keys asks for each one's slot early."""
    prefetch(slots, keys[min(row + _AHEAD, len(keys) - 1)] & len(slots) - 1)


@subkernel
def add_to(slots: Longs, key: int, change: int) -> int:
    """Returns the new sum."""
    slot = slot_of(slots, key)
    total: int = slots[slot, 1] + change
    slots[slot, 0], slots[slot, 1] = key, total
    if total == 0:
        # Pull later keys back over the hole, so that no probe stops short and no tombstones pile up.
        mask = len(slots) - 1
        later = (slot + 1) & mask
        while slots[later, 1] != 0:
            if ((later - (slots[later, 0] & mask)) & mask) >= ((later - slot) & mask):
                slots[slot, 0], slots[slot, 1] = slots[later, 0], slots[later, 1]
                slots[later, 1] = 0
                slot = later
            later = (later + 1) & mask
    return total


@kernel
def _add_all(slots: Longs, keys: Longs, values: Longs) -> int:
    new = 0
    for row in range(len(keys)):
        new += add_to(slots, keys[row], values[row]) == values[row]
    return new


@kernel
def _get_all(slots: Longs, keys: Longs, sums: Longs) -> None:
    for row in range(len(keys)):
        look_ahead(slots, keys, row)
        sums[row] = slots[slot_of(slots, keys[row]), 1]
