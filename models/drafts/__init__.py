"""Parsers that write a tree in one pass. Their trees are the drafts from which a grammar learns."""
