"""Accuracy against a treebank, and the baselines that give it meaning."""

from cascadeparse.models.evaluation.gold import Gold, read_gold
from cascadeparse.models.evaluation.metrics import accuracy_of, measure

__all__ = ["Gold", "accuracy_of", "measure", "read_gold"]
