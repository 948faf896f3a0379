"""Forward-backward and Viterbi for a first-order HMM with a tag dictionary.

Word `w` has the entries `entry_starts[w]:entry_starts[w + 1]`, each a tag with P(w | tag). Tag 0 is the
sentence boundary. Only a word's own tags are visited, so a step costs little even with hundreds of tags.
"""

from __future__ import annotations

import numpy as np

from cascadeparse.models.ranking.groups import Floats, Indices
from cascadeparse.models.support.compiled import kernel


@kernel
def add_expected_counts(
    words: Indices,
    entry_starts: Indices,
    entry_tags: Indices,
    emissions: Floats,
    transitions: Floats,
    emission_counts: Floats,
    transition_counts: Floats,
) -> float:
    """The E-step for one sentence, whose first and last word are the boundary. Gives log P(words)."""
    firsts, ends = entry_starts[words], entry_starts[words + 1]
    alpha = np.zeros((len(words), (ends - firsts).max()))
    scales = np.ones(len(words))
    alpha[0, 0] = 1.0
    for t in range(1, len(words)):
        for j in range(firsts[t], ends[t]):
            arriving = 0.0
            for i in range(firsts[t - 1], ends[t - 1]):
                arriving += alpha[t - 1, i - firsts[t - 1]] * transitions[entry_tags[i], entry_tags[j]]
            alpha[t, j - firsts[t]] = arriving * emissions[j]
        scales[t] = alpha[t].sum()
        alpha[t] /= scales[t]
    beta = np.zeros_like(alpha)
    beta[-1, 0] = 1.0
    for t in range(len(words) - 1, 0, -1):
        for j in range(firsts[t], ends[t]):
            emission_counts[j] += alpha[t, j - firsts[t]] * beta[t, j - firsts[t]]
            onward = emissions[j] * beta[t, j - firsts[t]] / scales[t]
            for i in range(firsts[t - 1], ends[t - 1]):
                step = transitions[entry_tags[i], entry_tags[j]] * onward
                beta[t - 1, i - firsts[t - 1]] += step
                transition_counts[entry_tags[i], entry_tags[j]] += alpha[t - 1, i - firsts[t - 1]] * step
    return float(np.log(scales).sum())


@kernel
def best_tags(
    words: Indices, entry_starts: Indices, entry_tags: Indices, emissions: Floats, transitions: Floats
) -> Indices:
    """Viterbi's tag for each word of a sentence, boundaries included."""
    firsts, ends = entry_starts[words], entry_starts[words + 1]
    best = np.zeros((len(words), (ends - firsts).max()))
    came_from = np.zeros(best.shape, np.int64)
    best[0, 0] = 1.0
    for t in range(1, len(words)):
        for j in range(firsts[t], ends[t]):
            for i in range(firsts[t - 1], ends[t - 1]):
                path = best[t - 1, i - firsts[t - 1]] * transitions[entry_tags[i], entry_tags[j]]
                if path * emissions[j] > best[t, j - firsts[t]]:
                    best[t, j - firsts[t]] = path * emissions[j]
                    came_from[t, j - firsts[t]] = i - firsts[t - 1]
        best[t] /= best[t].max()
    tags = np.zeros(len(words), np.int64)
    choice = 0
    for t in range(len(words) - 1, 0, -1):
        tags[t] = entry_tags[firsts[t] + choice]
        choice = came_from[t, choice]
    return tags
