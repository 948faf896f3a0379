"""The names that `word_splitters.py` was released under."""

from cascadeparse.models.text.word_splitters import CJK, WRAP, is_japanese, word_edges, word_ends
from cascadeparse.models.text.word_splitters import has_cjk_splitters as has_segmenters
from cascadeparse.models.text.word_splitters import has_thai_splitter as has_thai_segmenter
from cascadeparse.models.text.word_splitters import splitter_notice as segmenter_notice

__all__ = [
    "CJK",
    "WRAP",
    "has_segmenters",
    "has_thai_segmenter",
    "is_japanese",
    "segmenter_notice",
    "word_edges",
    "word_ends",
]
