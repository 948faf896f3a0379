"""The tables of docs/accuracy.md: python benchmarks/accuracy.py DATA [PART...]

DATA has a folder for each corpus, with train.txt and gold.txt (tokenised, a sentence a line) and gold.mrg.
"""

import statistics

import numpy as np
from rig import CORPORA, daemon, header, lines_of, row, run_parts

from cascadeparse.models import GrammarOptions, Parser, TrainingOptions, train
from cascadeparse.models.batch import Forest
from cascadeparse.models.evaluation import accuracy_of, measure, read_gold
from cascadeparse.models.evaluation.gold import tokens_of
from cascadeparse.models.evaluation.metrics import scorable, trees_in
from cascadeparse.models.evaluation.selection import Outcomes, keep_best, keep_best_of_each_length

TREES = ("f1", "sentence_f1", "chunk_f1", "np_f1")


def streamed(folder):
    """Records of gold.txt from a daemon that was sent train.txt and told to retrain."""
    with daemon() as client:
        for _ in client.parse(lines_of(folder / "train.txt"), mode="tokenized"):
            pass
        client.retrain()
        return list(client.parse(lines_of(folder / "gold.txt"), mode="tokenized"))


def selection(golds, records):
    rows = scorable(golds)
    golds, records = [golds[index] for index in rows], [records[index] for index in rows]
    outcomes = Outcomes.of(golds, trees_in(Forest.of((record.spans, ()) for record in records), golds))
    score, pupa, sepa = (np.array([getattr(r, name) for r in records]) for name in ("score", "pupa", "sepa"))
    chunks = [
        (chunk.confidence, span <= gold.spans)
        for gold, record in zip(golds, records, strict=True)
        for chunk in record.chunks
        if (span := gold.project([(chunk.start, chunk.end)]))
    ]
    confidence, correct = np.array(chunks).T
    return (
        outcomes.f_scores.mean(),
        *(outcomes.average_f(keep_best(ranking, 0.2)) for ranking in (score, -outcomes.lengths)),
        *(outcomes.average_f(keep_best_of_each_length(by, 0.2, outcomes.lengths)) for by in (score, pupa, sepa)),
        100 * correct.mean(),
        100 * np.average(correct, weights=keep_best(confidence, 0.5)),
        f"{np.mean(score >= 0.8):.0%}",
    )


def through_the_daemon(data):
    runs = {name: (read_gold(data / name / "gold.mrg"), streamed(data / name)) for name in CORPORA}
    header("corpus", *TREES)
    for name, (golds, records) in runs.items():
        measures = measure(golds, Forest.of((record.spans, record.chunk_spans) for record in records))
        row(name, *map(measures.get, TREES))
    best = ("top fifth", "shortest fifth", "same length: score", "PUPA", "SEPA")
    header("corpus", "mean F", *best, "chunks right", "surer half", "score ≥ 0.8")
    for name, run in runs.items():
        row(name, *selection(*run))


def other_models(data):
    header("model", "corpus", *TREES)
    for model, name in [("starter", "news"), ("starter", "biomed"), ("ponvert-prlg", "news"), ("ponvert-hmm", "news")]:
        parser, golds = Parser.starter(), read_gold(data / name / "gold.mrg")
        if model != "starter":
            options = TrainingOptions(grammar=GrammarOptions(preset=model))
            parser = train(lines_of(data / name / "train.txt"), mode="tokenized", options=options)
        row(f"`{model}`", name, *map(measure(golds, parser.trees(tokens_of(golds))).get, TREES))


def zoomed(data):
    header("f1", *CORPORA, "mean")
    for variant in ("none", "rzl", "bzl", "ezl"):
        options = TrainingOptions(zoom=variant, members=1)
        parsers = (train(lines_of(data / name / "train.txt"), mode="tokenized", options=options) for name in CORPORA)
        scores = [accuracy_of(parser, data / name / "gold.mrg") for name, parser in zip(CORPORA, parsers, strict=True)]
        row(
            "full model" if variant == "none" else variant.upper(),
            *(f"{f1:.2f}" for f1 in (*scores, statistics.mean(scores))),
        )


if __name__ == "__main__":
    run_parts(__doc__, through_the_daemon, other_models, zoomed)
