"""Records as text: trees for people and for other tools, and triples."""

from cascadeparse.client.outputs.formats import BLOCK_FORMATS, Format, printable, render
from cascadeparse.client.outputs.triples import triple_rows

__all__ = ["BLOCK_FORMATS", "Format", "printable", "render", "triple_rows"]
