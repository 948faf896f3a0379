"""The default method: EM over whole candidate trees, corrected for the grammar's own biases.

Plain EM on parse forests settles on the most permissive analyses, since a type that fits everywhere is
counted everywhere. An analysis that met tighter constraints is the greater coincidence, and more often right.
So each candidate's score is a part that EM learns plus a fixed part that discounts mere availability:

    learned   log P(word | type) + log P(type | previous type)
              + ½ log P(daughters | rule) + ½ log P(daughters | rule, parent)
    fixed     − log U(type | word) − ½ log U(type) − ½ log A(daughter | rule, place)
              − Σ over nodes (2 + log of the tokens covered)

U is estimated with all candidates of a sentence equally likely. A is the share of the sentences that offer
the rule in which they also offer it that daughter. The last term favours small trees and local attachment.
Nothing here depends on a branching direction.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable

import numpy as np

from cascadeparse.models.ranking.corpus import Corpus, count_matrix
from cascadeparse.models.ranking.features import RuleSite, Site, WordSite
from cascadeparse.models.ranking.groups import Floats, Indices
from cascadeparse.models.ranking.trees import Node, walk

Event = tuple[Hashable, Hashable]  # (context, outcome)
EventsOf = Callable[[Site], list[Event]]

PSEUDO_COUNTS = 3.0
UNIFORM_PSEUDO_COUNTS = 5.0
NODE_COST = 2.0


def word_given_type(site: Site) -> list[Event]:
    return [(site.tag, site.word)] if isinstance(site, WordSite) and site.word else []


def type_given_word(site: Site) -> list[Event]:
    return [(site.word, site.tag)] if isinstance(site, WordSite) and site.word else []


def type_alone(site: Site) -> list[Event]:
    return [(None, site.tag)] if isinstance(site, WordSite) and site.word else []


def type_given_previous(site: Site) -> list[Event]:
    return [(site.previous, site.tag)] if isinstance(site, WordSite) else []


def daughters_given_rule(site: Site) -> list[Event]:
    return [(site.label, site.daughters)] if isinstance(site, RuleSite) else []


def daughters_given_parent(site: Site) -> list[Event]:
    return [((site.parent, site.label), site.daughters)] if isinstance(site, RuleSite) else []


def daughter_given_place(site: Site) -> list[Event]:
    if isinstance(site, WordSite):
        return []
    return [((site.label, place), daughter) for place, daughter in enumerate(site.daughters)]


def _numbered(keys: Iterable[Hashable]) -> Indices:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


class Conditional:
    """P(outcome | context), estimated for each sentence from all the others.

    Leaving the sentence out stops a rare event from being its own evidence. A cell is one event in one
    sentence; the estimate is smoothed toward the outcome's overall frequency.
    """

    def __init__(self, corpus: Corpus, events_of: EventsOf, pseudo_counts: float) -> None:
        counts, events = corpus.count(events_of)
        entries = counts.tocoo()
        cells, self._entry_cells = np.unique(
            corpus.groups.owners[entries.row] * len(events) + entries.col, return_inverse=True
        )
        self._entry_candidates, self._entry_counts = entries.row, entries.data
        sentences, self._events = np.divmod(cells, len(events))
        self._contexts = _numbered(context for context, _ in events)[self._events]
        self._outcomes = _numbered(outcome for _, outcome in events)[self._events]
        _, self._own_contexts = np.unique(sentences * len(events) + self._contexts, return_inverse=True)
        self._pseudo_counts = pseudo_counts

    def log_probabilities(self, weights: Floats) -> Floats:
        """Of each candidate's events together, when each candidate is counted `weights` times."""
        own = np.bincount(self._entry_cells, self._entry_counts * weights[self._entry_candidates])

        def pooled(keys: Indices) -> Floats:
            return np.bincount(keys, own)[keys].astype(np.float64, copy=False)

        event_counts = np.maximum(pooled(self._events) - own, 0)
        context_counts = np.maximum(pooled(self._contexts) - pooled(self._own_contexts), 0)
        outcome_counts = np.bincount(self._outcomes, own) + 0.5
        prior = self._pseudo_counts * outcome_counts[self._outcomes] / outcome_counts.sum()
        logs = np.log((event_counts + prior) / (context_counts + self._pseudo_counts))
        totals = np.bincount(self._entry_candidates, self._entry_counts * logs[self._entry_cells], len(weights))
        return totals.astype(np.float64, copy=False)


def _size_cost(tree: Node) -> float:
    return sum([NODE_COST + math.log(node.end - node.start) for node in walk(tree)])


def _fixed_scores(corpus: Corpus, uniform: Floats) -> Floats:
    daughters, events = corpus.count(daughter_given_place)
    event_contexts, _ = count_matrix([context] for context, _ in events)
    offers_rule = event_contexts @ corpus.sentences_with(daughters @ event_contexts)
    log_availability = np.log((corpus.sentences_with(daughters) + 1) / (offers_rule + 1))
    sizes = np.array([_size_cost(tree) for forest in corpus.forests for tree in forest.trees])
    scores: Floats = -0.5 * (daughters @ log_availability) - sizes
    for weight, events_of in (1.0, type_given_word), (0.5, type_alone):
        scores -= weight * Conditional(corpus, events_of, UNIFORM_PSEUDO_COUNTS).log_probabilities(uniform)
    return scores


def forest_em_scores(corpus: Corpus, iterations: int) -> Floats:
    """The log-score of every candidate."""
    learned = [
        (1.0, Conditional(corpus, word_given_type, PSEUDO_COUNTS)),
        (1.0, Conditional(corpus, type_given_previous, PSEUDO_COUNTS)),
        (0.5, Conditional(corpus, daughters_given_rule, PSEUDO_COUNTS)),
        (0.5, Conditional(corpus, daughters_given_parent, PSEUDO_COUNTS)),
    ]
    scores: Floats = np.zeros(len(corpus.groups.owners))
    fixed = _fixed_scores(corpus, corpus.groups.softmax(scores))
    for _ in range(iterations):
        posterior = corpus.groups.softmax(scores)
        scores = fixed + sum(weight * model.log_probabilities(posterior) for weight, model in learned)
    return scores
