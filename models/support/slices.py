"""Tokens as places in one text. Kernels can read those, and need no Python string for each token."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cascadeparse.models.support.compiled import kernel

Points = NDArray[np.uint32]
Longs = NDArray[np.int64]

_ODD, _HALF = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)
_MANY = 200


def code_points(text: str) -> Points:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32)


@dataclass(frozen=True, eq=False)
class Slices:
    """Token `t` is `text[edges[t, 0]:edges[t, 1]]`."""

    text: str
    edges: Longs

    @classmethod
    def of(cls, tokens: Sequence[str]) -> Slices:
        lengths = np.fromiter(map(len, tokens), np.int64, len(tokens))
        ends = lengths.cumsum()
        return cls("".join(tokens), np.stack([ends - lengths, ends], axis=1))

    @cached_property
    def points(self) -> Points:
        return code_points(self.text)

    @cached_property
    def keys(self) -> Longs:
        """A 64-bit hash of each token."""
        keys = np.empty(len(self.edges), np.int64)
        _hash_tokens(self.points, self.edges, keys)
        return keys

    def tokens(self, rows: Longs | slice = slice(None)) -> list[str]:
        edges = self.edges[rows]
        if len(edges) < _MANY or not self.text or "\0" in self.text:
            return [self.text[start:end] for start, end in edges.tolist()]
        # One `split` makes strings twice as fast as slices do.
        sizes = edges[:, 1] - edges[:, 0] + 1
        ends = sizes.cumsum()
        points = self.points.take((edges[:, 1] + 1 - ends).repeat(sizes) + np.arange(ends[-1]), mode="clip")
        points[ends - 1] = 0
        return str(points[:-1].data, "utf-32-le", "surrogatepass").split("\0")


@kernel
def _hash_tokens(points: Points, edges: Longs, keys: Longs) -> None:
    for token in range(len(edges)):
        key = _ODD
        for place in range(edges[token, 0], edges[token, 1]):
            key = (key + np.uint64(points[np.uint64(place)])) * _ODD
            key ^= key >> _HALF
        key *= _ODD
        keys[token] = np.int64(key ^ key >> _HALF)
