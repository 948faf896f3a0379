"""The states of a learned grammar, and how a draft weighs them.

A state either shows a phrase of one kind or is hidden. Hidden states let a binary grammar write trees of any arity.
"""

import numpy as np

from cascadeparse.models.drafts.phrases import KINDS
from cascadeparse.models.grammar.lanes import WIDTH, Rows, aligned

STATES = WIDTH
# A child is a state or a preterminal. Children come in bands of one row each: the states, then the preterminals.
BANDS = 3
CHILDREN = BANDS * WIDTH
PRETERMINALS = CHILDREN - STATES
LEFT, RIGHT = range(2)

_STATES_BY_KIND = (8, 7, 12, 6, 7, 0)
KIND_OF_STATE = np.repeat(np.arange(KINDS + 1), (*_STATES_BY_KIND, STATES - sum(_STATES_BY_KIND)))
IS_SHOWN = KIND_OF_STATE < KINDS

# A span's *standing* is its kind if the draft has it. Otherwise it lies BESIDE the draft's phrases or is CROSSING one,
# or it is a whole piece, and FREE of any factor.
BESIDE, CROSSING, FREE = range(KINDS, KINDS + 3)


def rows(values: object) -> Rows:
    """The values as aligned rows."""
    flat = np.ravel(np.asarray(values))
    result = aligned(len(flat) // WIDTH, WIDTH)
    result.ravel()[:] = flat
    return result


def draft_factors(*, crossing: float, mismatch: float, misnaming: float) -> Rows:
    """For each standing of a span, a factor on every state.

    `mismatch` falls on showing a span that the draft lacks or hiding one that it has, `misnaming` on another kind.
    """
    beside = np.where(IS_SHOWN, mismatch, 1)
    own = [np.where(kind == KIND_OF_STATE, 1, np.where(IS_SHOWN, misnaming, mismatch)) for kind in range(KINDS)]
    return rows([*own, beside, crossing * beside, np.ones(STATES)])


# A row for each kind, and one for all of them.
MASKS = rows([*(kind == KIND_OF_STATE for kind in range(KINDS)), IS_SHOWN])
