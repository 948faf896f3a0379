"""The mathematics: text, tokens, classes, chunks, trees and scores.

Names load on first use, so that importing `records` or `errors` does not bring in numpy and numba.
"""

import sys
from typing import TYPE_CHECKING

from cascadeparse.models.support.lazy import lazy_names
from cascadeparse.models.support.moved import MovedModules

if TYPE_CHECKING:
    from cascadeparse.models.batch import TokenBatch
    from cascadeparse.models.options import TrainingOptions
    from cascadeparse.models.parser import Parser
    from cascadeparse.models.presets import GrammarOptions
    from cascadeparse.models.training import train

sys.meta_path.append(MovedModules())

__all__ = ["GrammarOptions", "Parser", "TokenBatch", "TrainingOptions", "train"]
__getattr__ = lazy_names(
    __name__,
    {
        "GrammarOptions": ".presets",
        "Parser": ".parser",
        "TokenBatch": ".batch",
        "TrainingOptions": ".options",
        "train": ".training",
    },
)
