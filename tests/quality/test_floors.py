"""Floors on the trees and the scores, about a point under what was last measured. Raise them as the parser improves."""

import pytest

from cascadeparse.models import Parser, train
from cascadeparse.models.evaluation import read_gold
from cascadeparse.models.evaluation.report import evaluate

TRAINING_SENTENCES, GOLD_SENTENCES = 4000, 800


def report(folder, is_trained):
    lines = (folder / "train.txt").read_text(encoding="utf-8").splitlines()[:TRAINING_SENTENCES]
    parser = train(lines, mode="tokenized") if is_trained else Parser.starter()
    return evaluate(parser, read_gold(folder / "gold.mrg")[:GOLD_SENTENCES])


def lift(found):
    """Of the best fifth over a random fifth, within each length, so that preferring short sentences earns nothing."""
    best, by_lot = (found["selection"][name]["same_length"]["average_f"] for name in ("score", "random"))
    return best - by_lot


# The corpus, whether the model is trained on it or is the starter, and the least f1 and lift.
FLOORS = [
    ("news", False, 77.5, 6.3),
    ("biomed", False, 65.8, 9.9),
    ("en-forum", False, 68.2, 5.2),
    ("news", True, 79.2, 5.6),
    ("japanese", True, 69.1, 9.5),
    ("indonesian", True, 67.7, 6.8),
    ("german-ud", True, 53.4, 2.1),
    ("turkish-ud", True, 49.1, 3.0),
]


@pytest.mark.parametrize(("corpus", "is_trained", "least_f1", "least_lift"), FLOORS)
def test_the_trees_and_the_scores_keep_their_quality(shared, corpus, is_trained, least_f1, least_lift):
    found = report(shared / "data" / corpus, is_trained)
    assert found["f1"] >= least_f1
    assert lift(found) >= least_lift
