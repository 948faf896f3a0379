"""Chunkers: the lattice over B, I and O, and the EM that trains it."""
