"""Sockets, and which requests are let in."""
