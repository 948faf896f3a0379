"""Retraining, and putting a generation to work."""
