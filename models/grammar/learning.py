"""From text to a grammar."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import msgspec
import numpy as np

from cascadeparse.models.batch import Forest, TokenBatch
from cascadeparse.models.grammar.cascade import Cascade, Level
from cascadeparse.models.grammar.chunker import Chunker, arcs_of
from cascadeparse.models.grammar.grammar import Grammar, chunk_words
from cascadeparse.models.grammar.lattice import ARCS, BL
from cascadeparse.models.grammar.options import GrammarOptions, Settings
from cascadeparse.models.grammar.segments import Layout, segments_of
from cascadeparse.models.grammar.spine import Spine, find_direction
from cascadeparse.models.grammar.vocabulary import Census, learn_lexicon, translation
from cascadeparse.models.shards import LocalShards, Shards


def learn_grammar(
    corpus: Shards[TokenBatch],
    options: GrammarOptions,
    *,
    base: Grammar | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Grammar:
    """Learn from raw text. The default preset builds on `base` if the text is in its language."""
    settings = Settings.of(options)
    progress("counting words")
    census = Census.of(corpus, settings)
    if base and (settings.is_cascade or base.settings.is_cascade or not census.resembles(base.lexicon)):
        base = None
    progress("inducing word classes")
    lexicon, encoded = learn_lexicon(corpus, census, settings, base.lexicon if base else None)
    segments = encoded.map(partial(segments_of, settings=settings))
    if settings.direction == "auto":
        direction = base.direction if base else find_direction(segments, len(lexicon))
        settings = msgspec.structs.replace(settings, direction=direction)
    if settings.is_cascade:
        return Grammar(lexicon, Cascade.learn(segments, lexicon, settings, progress))

    progress("learning chunks")
    if base is None or base.settings.right_to_left != settings.right_to_left:
        return Grammar(lexicon, Spine(Chunker.uniform(len(lexicon), lexicon.classes, settings).train(segments)))
    known = base.structure.chunker
    prior = np.zeros((len(lexicon), ARCS))
    np.add.at(prior, translation(base.lexicon, lexicon.vocabulary), known.counts)
    start = Chunker.estimate(prior, known.opening, lexicon.classes, settings)
    return Grammar(lexicon, Spine(start.train(segments, prior=0.2 * prior)), warm=True)


def supervised_chunker(tokens: TokenBatch, chunks: Forest, kind: str) -> Grammar:
    """The thesis's supervised benchmark: an "hmm" or a "prlg" counted from given chunks."""
    settings = Settings.of(GrammarOptions(preset=f"ponvert-{kind}", direction="right"))
    corpus: Shards[TokenBatch] = LocalShards([tokens])
    lexicon, _ = learn_lexicon(corpus, Census.of(corpus, settings), settings, None)
    layout = Layout.of(lexicon.encode(tokens), settings)
    segments, size = layout.segments, len(lexicon)
    joined = np.zeros(len(segments.words), np.bool_)
    for start, end in zip(*chunk_words(layout, chunks), strict=True):
        joined[start + 1 : end] = True
    joined[segments.bounds[:-1]] = False
    arcs = arcs_of(segments, joined)
    counts = np.zeros((size, ARCS))
    np.add.at(counts, (segments.words, arcs), 1)
    opening = float(np.mean(arcs[segments.bounds[:-1]] <= BL))
    chunker = Chunker.estimate(counts, opening, lexicon.classes, settings).rounded()
    ids = np.arange(size, dtype=np.int32)
    return Grammar(lexicon, Cascade([Level(chunker, ids, ids)]))
