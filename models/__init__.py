"""The mathematics: text, tokens, classes, chunks, trees and scores.

Names load on first use, so that importing `records` or `errors` does not bring in numpy and numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cascadeparse.models.batch import TokenBatch
    from cascadeparse.models.grammar.options import GrammarOptions
    from cascadeparse.models.options import TrainingOptions
    from cascadeparse.models.parser import Parser
    from cascadeparse.models.training import train

__all__ = ["GrammarOptions", "Parser", "TokenBatch", "TrainingOptions", "train"]

_MODULES = {
    "GrammarOptions": "grammar.options",
    "Parser": "parser",
    "TokenBatch": "batch",
    "TrainingOptions": "options",
    "train": "training",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
