"""The names that `tree_model.py` was released under."""

from cascadeparse.models.grammar.tree_model import TreeModel as Grammar
from cascadeparse.models.grammar.tree_model import chunk_words, structure_of

__all__ = ["Grammar", "chunk_words", "structure_of"]
