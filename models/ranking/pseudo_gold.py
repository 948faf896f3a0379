"""Each method scores every candidate; those that tie for a sentence's best score are its pseudo-gold."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from cascadeparse.models.ranking.corpus import Corpus
from cascadeparse.models.ranking.forest_em import forest_em_scores
from cascadeparse.models.ranking.groups import Flags, Floats
from cascadeparse.models.ranking.options import FOREST_EM_ITERATIONS, TAGGER_EM_ITERATIONS, Method, RankerOptions
from cascadeparse.models.ranking.trees import Forest, Node, leaves, walk


def edge_scores(forest: Forest) -> list[float]:
    """The mean weight of a candidate's edges, an edge's weight being its share of all uses of any edge."""
    charts = [[_edge(node) for node in walk(tree)] for tree in forest.trees]
    uses = Counter(edge for chart in charts for edge in chart)
    total = uses.total()
    return [sum(uses[edge] for edge in chart) / total / len(chart) for chart in charts]


def _edge(node: Node) -> tuple[str, int, int]:
    return node.label, node.start, node.end


def branching_scores(forest: Forest, *, leftward: bool) -> list[float]:
    """The share of branches on the favoured side: the order of the paper's ratio, with no division by 0."""
    scores = []
    for tree in forest.trees:
        forks = [node.children for node in walk(tree) if len(node.children) > 1]
        left = sum(_branches(children[0]) for children in forks)
        right = sum(_branches(children[-1]) for children in forks)
        scores.append((left if leftward else right) / (left + right) if left + right else 0.5)
    return scores


def _branches(node: Node) -> bool:
    while len(node.children) == 1:
        node = node.children[0]
    return bool(node.children)


def gold_scores(forest: Forest) -> list[float]:
    return [float(index in forest.gold) for index in range(len(forest.trees))]


def gold_tag_scores(forest: Forest) -> list[float]:
    sequences = [leaves(tree) for tree in forest.trees]
    right = [sequences[index] for index in forest.gold]
    return [float(sequence in right) for sequence in sequences]


def tagger_scores(corpus: Corpus, iterations: int, raw_text: Sequence[Sequence[str]]) -> Floats:
    """The share of a candidate's tokens whose type is the tagger's, after `iterations` of Baum-Welch."""
    # Only these methods need numba.
    from cascadeparse.models.ranking.tagger import Tagger, tagged_tokens

    sequences = [tagged_tokens(tree) for forest in corpus.forests for tree in forest.trees]
    sentences = [tuple(token for token, _ in sequence) for sequence in sequences]
    tagger = Tagger(sequences)
    # Once for each sentence, or for each of its tokenisations where candidates differ in that.
    own_text = [tokens for _, tokens in dict.fromkeys(zip(corpus.groups.owners, sentences, strict=True))]
    tagger.reestimate([*own_text, *raw_text], iterations)
    tag = cache(tagger.tag)
    return np.array(
        [
            sum(own == given for (_, own), given in zip(sequence, tag(tokens), strict=True)) / len(tokens)
            for sequence, tokens in zip(sequences, sentences, strict=True)
        ]
    )


def pseudo_gold(corpus: Corpus, options: RankerOptions, raw_text: Sequence[Sequence[str]] = ()) -> Flags:
    """A sentence on which the method has no opinion has all its candidates marked."""
    if options.method is Method.FOREST_EM:
        return corpus.groups.best(forest_em_scores(corpus, options.iterations or FOREST_EM_ITERATIONS))
    if options.method in (Method.TAGGER, Method.TAGGER_EM):
        iterations = (options.iterations or TAGGER_EM_ITERATIONS) if options.method is Method.TAGGER_EM else 0
        return corpus.groups.best(tagger_scores(corpus, iterations, raw_text))
    generator = random.Random(options.seed)
    scorers: dict[Method, Callable[[Forest], list[float]]] = {
        Method.RANDOM: lambda forest: [generator.random() for _ in forest.trees],
        Method.EDGES: edge_scores,
        Method.LEFT_BRANCHING: partial(branching_scores, leftward=True),
        Method.RIGHT_BRANCHING: partial(branching_scores, leftward=False),
        Method.GOLD_TAGS: gold_tag_scores,
        Method.GOLD: gold_scores,
    }
    scores = [score for forest in corpus.forests for score in scorers[options.method](forest)]
    return corpus.groups.best(np.array(scores))
