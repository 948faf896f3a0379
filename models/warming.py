"""Compiling side by side. After an installation, a second process begins at the far end of a sentence's way."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cascadeparse.models.batch import Forest, IdBatch, bounds_of
from cascadeparse.models.drafts.phrases import BASE
from cascadeparse.models.grammar import decoding
from cascadeparse.models.grammar.chart import COUNTED_ROWS
from cascadeparse.models.grammar.lanes import WIDTH
from cascadeparse.models.grammar.pcfg import Pcfg
from cascadeparse.models.grammar.pieces import Pieces
from cascadeparse.models.grammar.states import PRETERMINALS
from cascadeparse.models.scoring.constituents import constituents_of
from cascadeparse.models.scoring.counts import Counts
from cascadeparse.models.scoring.pupa import CountTable, pupa_scores
from cascadeparse.models.support.compiled import awaits_cache
from cascadeparse.models.support.system import usable_cores


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Nothing waits for the other process: what it has cached in time is simply not compiled here."""
    if usable_cores() < 2 or not awaits_cache(decoding.decode):
        yield
        return
    quiet = subprocess.DEVNULL
    with subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=quiet, stdout=quiet, stderr=quiet) as helper:
        try:
            yield
        finally:
            helper.kill()


def _compile() -> None:
    words, bounds = np.zeros(2, np.int32), bounds_of([2])
    draft = bounds[:1], bounds[1:], np.array([BASE], np.uint8)
    pieces = Pieces(words, np.zeros(3, np.uint8), bounds, bounds_of([1]), *draft, np.ones(1, np.bool_))
    grammar = Pcfg.of(np.ones((COUNTED_ROWS, WIDTH)), np.ones((1, PRETERMINALS), np.float32))
    decoding.candidates_of(pieces, decoding.Tables.of([grammar], words[:1]), 0.0)
    constituents = constituents_of(words, IdBatch(words, bounds), Forest.of([([(0, 2)], [])]))
    pupa_scores(constituents, CountTable(Counts.of(constituents.keys)).get(constituents.keys), 2)


if __name__ == "__main__":
    _compile()
