"""Raw text in, quality-filtered parses out, and (phrase, relation, phrase) triples from them.

python examples/triples.py examples/harbour.txt
"""

import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from cascadeparse.client import Client, Record

MIN_SCORE = 0.3
MIN_CONFIDENCE = 0.7
LONGEST_RELATION = 4


def triples(record: Record) -> Iterator[tuple[str, str, str]]:
    """Two sure phrases with a few words between, where the tree has those words open a constituent."""
    for subject, target in pairwise(record.chunks):
        relation = record.tokens[subject.end : target.start]
        is_sure = min(subject.confidence, target.confidence) >= MIN_CONFIDENCE
        is_plain = 0 < len(relation) <= LONGEST_RELATION and all(word.isalpha() for word in relation)
        is_linked = any(start == subject.end and end >= target.end for start, end in record.spans)
        if is_sure and is_plain and is_linked:
            yield subject.text, " ".join(relation), target.text


def main() -> None:
    text = Path(sys.argv[1]).open(encoding="utf-8") if sys.argv[1:] else sys.stdin  # noqa: SIM115
    with Client(stream="triples") as client, text:
        for record in client.parse(text, min_score=MIN_SCORE):
            for triple in triples(record):
                print(record.score, *(" ".join(part.split()) for part in triple), sep="\t")


if __name__ == "__main__":
    main()
