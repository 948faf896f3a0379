"""Finding things in parsed text: folded words, patterns over words and kinds, and a collection's terms."""
