"""Zoomed learning by language: finding the languages of a text, and an expert for each."""
