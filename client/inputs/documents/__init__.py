"""Formats whose prose lies within markup or a container. Each is read whole, up to a limit of its own."""
