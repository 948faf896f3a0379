"""How well `query --ask` answers XQuAD's questions, with all of a language's paragraphs in one stream.

    python benchmarks/answers.py DATA [PART…]

DATA/tasks has answers-LANGUAGE.jsonl: a paragraph a line, with `id`, `text` and `answers` (`question`, `start`, `end`).
`weights` fits models/search/answer_weights.py to the questions of every other paragraph, in the languages of FITTED.
The other paragraphs' questions are held out, and so are the other languages.
"""

import json
import os
import re
import sys
from collections import defaultdict
from contextlib import closing
from pathlib import Path

import numpy as np
from rig import command, daemon, header, lines_of, row, run_parts
from scipy.optimize import minimize

from cascadeparse.client import Client
from cascadeparse.daemon.serving.lookup import READ_SENTENCES
from cascadeparse.daemon.store import catalog, retrieval
from cascadeparse.daemon.store.connection import open_for_reading
from cascadeparse.models.search import answer_weights, answers
from cascadeparse.models.search.questions import Question

FITTED = ("en", "es", "ru")
LANGUAGES = os.environ.get("LANGUAGES", "en es de ru tr hi").split()
ARTICLES = {"en": "a an the", "es": "el la los las un una", "de": "der die das des dem den ein eine einer einem einen"}
PENALTY = 0.3


def questions_of(data, language):
    """Stores the paragraphs. Gives each question with its paragraph, and whether it is held out."""
    path = data / "tasks" / f"answers-{language}.jsonl"
    command("parse", path, "--field", "text", "--stream", language)
    paragraphs = enumerate(map(json.loads, lines_of(path)))
    return [(asked, own["id"], number % 2 == 1) for number, own in paragraphs for asked in own["answers"]]


def holds_answer(record, asked, paragraph):
    return record.fields["id"] == paragraph and 0 <= asked["start"] - record.source.start < len(record.text)


def normal(text, language):
    """As SQuAD's exact match has it: without case, punctuation and articles."""
    words = re.sub(r"[!-/:-@\[-`{-~«»„“”‘’।]", "", text.lower()).split()
    return [word for word in words if word not in ARTICLES.get(language, "").split()]


def accuracy(data):
    measures = "sentence first", "in five", "answer first", "in five"
    header("language", "questions", *measures, *(f"held out: {name}" for name in measures))
    with daemon("--no-auto-retrain") as first:
        for language in LANGUAGES:
            results = defaultdict(list)
            with Client(home=first.home.path, stream=language) as client:
                for asked, paragraph, is_held_out in questions_of(data, language):
                    records = list(client.query(ask=asked["question"]))
                    found = [holds_answer(record, asked, paragraph) for record in records]
                    best = sorted((own for record in records for own in record.answers), key=lambda own: -own.score)
                    exact = [normal(own.text, language) == normal(asked["text"], language) for own in best[:5]]
                    results[is_held_out].append([any(found[:1]), any(found), any(exact[:1]), any(exact)])
            every = results[False] + results[True]
            row(language, len(every), *(100 * np.mean(every, axis=0)), *(100 * np.mean(results[True], axis=0)))


def fit(choices):
    """Softmax regression. A choice is some rows of measures, and which of them are right."""
    choices = [(rows, right) for rows, right in choices if any(right)]
    names = sorted({name for rows, _ in choices for own in rows for name in own})
    values = np.array([[own.get(name, 0) for name in names] for rows, _ in choices for own in rows], float)
    is_right = np.concatenate([right for _, right in choices])
    owners = np.repeat(np.arange(len(choices)), [len(rows) for rows, _ in choices])

    def loss(weights):
        odds = np.exp(values @ weights)
        total, of_right = np.bincount(owners, odds), np.bincount(owners, odds * is_right)
        gradient = (odds / total[owners] - odds * is_right / of_right[owners]) @ values
        return np.log(total / of_right).sum() + PENALTY * weights @ weights / 2, gradient + PENALTY * weights

    fitted = minimize(loss, np.zeros(len(names)), jac=True, method="L-BFGS-B").x
    return {name: round(float(weight), 2) for name, weight in zip(names, fitted, strict=True)}


def weights(data):
    sentences, phrases = [], []
    with daemon("--no-auto-retrain") as first:
        for language in FITTED:
            questions = [own for own in questions_of(data, language) if not own[2]]
            with Client(home=first.home.path, stream=language) as client:
                records = {record.id: record for record in client.query()}
            with closing(open_for_reading(first.home.database)) as db:
                for asked, paragraph, _ in questions:
                    question, wanted = Question.of(asked["question"]), normal(asked["text"], language)
                    found = retrieval.retrieve(db, catalog.stream(db, language).id, question, None, READ_SENTENCES)
                    right = [holds_answer(records[id], asked, paragraph) for id in found.ids]
                    sentences.append(
                        ([answers.sentence_measures(question, found.rarity, h) for h in found.hits], right)
                    )
                    if any(right):
                        record = records[found.ids[right.index(True)]]
                        rows = dict(answers.phrase_measures(question, found.rarity, record))
                        texts = (record.text[record.offsets[a][0] : record.offsets[b - 1][1]] for a, b in rows)
                        phrases.append((list(rows.values()), [normal(text, language) == wanted for text in texts]))
    lines = ['"""Fitted by benchmarks/answers.py, to half of XQuAD\'s questions in English, Spanish and Russian."""']
    for name, choices in (("SENTENCE_WEIGHTS", sentences), ("PHRASE_WEIGHTS", phrases)):
        lines += ["", f"{name} = {{", *(f'    "{measure}": {weight},' for measure, weight in fit(choices).items()), "}"]
    Path(answer_weights.__file__).write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    # Fitting rewrites a source file, so it must be asked for.
    run_parts(__doc__, *[weights] * ("weights" in sys.argv), accuracy)
