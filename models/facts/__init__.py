"""Triples from records. Plain Python, so that any client can import it."""
