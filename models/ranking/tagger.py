"""The unsupervised HMM supertagger of Dridan and Baldwin (2010), section 5.2."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from cascadeparse.models.ranking.features import BOUNDARY
from cascadeparse.models.ranking.groups import Floats, Indices
from cascadeparse.models.ranking.lattice import add_expected_counts, best_tags
from cascadeparse.models.ranking.trees import Node, leaves

Tagged = tuple[tuple[str, str], ...]  # (token, tag)

# No token holds a space.
_UNKNOWN = " "
# Keeps every path possible once Baum-Welch has driven a count to nothing.
_FLOOR = 1e-6


def tagged_tokens(tree: Node) -> Tagged:
    """Each token of a multiword entry has the entry's type."""
    return tuple([(token, leaf.label) for leaf in leaves(tree) for token in leaf.word.split()])


class Tagger:
    """Starts as the initial-counts model: relative frequencies, with one added to every transition."""

    def __init__(self, sequences: Iterable[Tagged]) -> None:
        emitted: Counter[tuple[str, str]] = Counter({(BOUNDARY, BOUNDARY): 1})
        followed: Counter[tuple[str, str]] = Counter()
        for sequence in sequences:
            emitted.update(sequence)
            followed.update(pairwise([BOUNDARY, *(tag for _, tag in sequence), BOUNDARY]))
        # Raw text has words that no forest has. A type takes them as readily as it takes different words.
        variety = Counter(tag for _, tag in emitted if tag != BOUNDARY)
        entries = sorted([*emitted, *((_UNKNOWN, tag) for tag in variety)])
        self._tags = [BOUNDARY, *sorted(variety)]
        tag_numbers = {tag: number for number, tag in enumerate(self._tags)}
        tags_per_word = Counter(word for word, _ in entries)
        self._words = {word: number for number, word in enumerate(tags_per_word)}
        self._entry_starts = np.cumsum([0, *tags_per_word.values()])
        self._entry_tags = np.array([tag_numbers[tag] for _, tag in entries])
        transition_counts = np.ones((len(self._tags), len(self._tags)))
        for (previous, tag), count in followed.items():
            transition_counts[tag_numbers[previous], tag_numbers[tag]] += count
        emission_counts = [emitted[word, tag] or _FLOOR * variety[tag] for word, tag in entries]
        self._maximise(np.array(emission_counts, np.float64), transition_counts)

    def reestimate(self, sentences: Iterable[Sequence[str]], iterations: int) -> list[float]:
        """Baum-Welch. Gives the text's log-likelihood before each iteration."""
        encoded = [self._encode(tokens) for tokens in sentences]
        history = []
        for _ in range(iterations):
            counts = np.full_like(self._emissions, _FLOOR), np.full_like(self._transitions, _FLOOR)
            history.append(sum(add_expected_counts(words, *self._model, *counts) for words in encoded))
            self._maximise(*counts)
        return history

    def tag(self, tokens: Sequence[str]) -> list[str]:
        return [self._tags[number] for number in best_tags(self._encode(tokens), *self._model)[1:-1]]

    @property
    def _model(self) -> tuple[Indices, Indices, Floats, Floats]:
        return self._entry_starts, self._entry_tags, self._emissions, self._transitions

    def _maximise(self, emission_counts: Floats, transition_counts: Floats) -> None:
        tag_totals = np.bincount(self._entry_tags, emission_counts)
        self._emissions: Floats = emission_counts / tag_totals[self._entry_tags]
        self._transitions: Floats = transition_counts / transition_counts.sum(axis=1, keepdims=True)

    def _encode(self, tokens: Sequence[str]) -> Indices:
        unknown = self._words[_UNKNOWN]
        return np.array([self._words.get(token, unknown) for token in (BOUNDARY, *tokens, BOUNDARY)])
