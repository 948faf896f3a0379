"""Candidate analyses from [incr tsdb()] profiles and JSONL, and the lexical types that go with them."""

from cascadeparse.client.candidates.lexical_types import read_lexical_types
from cascadeparse.client.candidates.reading import read_candidate_sets
from cascadeparse.client.candidates.sets import CandidateSet

__all__ = ["CandidateSet", "read_candidate_sets", "read_lexical_types"]
