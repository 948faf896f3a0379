"""Learning and decoding: word classes, chunkers, and the trees built over their chunks.

Names load on first use, so that the command line can import `options` without numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cascadeparse.models.grammar.options import GrammarOptions

if TYPE_CHECKING:
    from cascadeparse.models.grammar.grammar import Grammar
    from cascadeparse.models.grammar.learning import learn_grammar, supervised_chunker
    from cascadeparse.models.grammar.lexicon import Lexicon

__all__ = ["Grammar", "GrammarOptions", "Lexicon", "learn_grammar", "supervised_chunker"]
_HOMES = {
    "Grammar": "grammar",
    "Lexicon": "lexicon",
    "learn_grammar": "learning",
    "supervised_chunker": "learning",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
