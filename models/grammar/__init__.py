"""Learning and decoding: word classes, chunkers, and the trees built over their chunks.

Names load on first use, so that the command line can import `options` without numpy.
"""

from typing import TYPE_CHECKING

from cascadeparse.models.presets import GrammarOptions
from cascadeparse.models.support.lazy import lazy_names

if TYPE_CHECKING:
    from cascadeparse.models.grammar.grammar import Grammar
    from cascadeparse.models.grammar.learning import learn_grammar, supervised_chunker
    from cascadeparse.models.words.lexicon import Lexicon

__all__ = ["Grammar", "GrammarOptions", "Lexicon", "learn_grammar", "supervised_chunker"]
__getattr__ = lazy_names(
    __name__,
    {
        "Grammar": ".grammar",
        "Lexicon": "..words.lexicon",
        "learn_grammar": ".learning",
        "supervised_chunker": ".learning",
    },
)
