"""Kernels that read tokens from one text give what Python gives for the strings."""

import json

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cascadeparse.models.batch import TokenBatch
from cascadeparse.models.jsonl import format_tokens

EDGES = '\0\n\x1f"\\ ,]a\x7f\x80\u07ff\u0800\u2028\uffff\U00010000\U0010ffff'
SENTENCES = st.lists(st.lists(st.text(EDGES, max_size=4), max_size=4), max_size=5)


@settings(derandomize=True, deadline=None)
@given(SENTENCES)
def test_tokens_are_written_as_json(sentences):
    lines = format_tokens(TokenBatch.of(sentences))
    assert lines == [json.dumps(tokens, ensure_ascii=False, separators=(",", ":")).encode() for tokens in sentences]


@settings(derandomize=True, deadline=None)
@given(SENTENCES)
def test_a_sentence_keeps_its_tokens_and_fingerprint_in_any_batch(sentences):
    batch, rows = TokenBatch.of(sentences), np.arange(len(sentences))[::-2]
    assert batch.take(rows).to_lists() == sentences[::-2]
    assert batch.take(rows).fingerprints().tolist() == [TokenBatch.of([s]).fingerprints()[0] for s in sentences[::-2]]


def test_fingerprints_tell_order_and_edges_apart():
    sentences = [["ab", "c"], ["a", "bc"], ["c", "ab"], ["ba", "c"], ["ab", "c", ""], ["ab\0", "c"], ["abc"], []]
    assert len(set(TokenBatch.of(sentences).fingerprints().tolist())) == len(sentences)
