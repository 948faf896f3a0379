"""The wire protocol, the Python client and the command line.

Names load on first use, so that the daemon can import `protocol` alone.
"""

from typing import TYPE_CHECKING

from cascadeparse.models.support.lazy import lazy_names

if TYPE_CHECKING:
    from cascadeparse.client.aio import AsyncClient
    from cascadeparse.client.client import Client
    from cascadeparse.models.errors import CascadeparseError
    from cascadeparse.models.facts.triples import Triple
    from cascadeparse.models.records import Chunk, Item, Phrase, Record, Source
    from cascadeparse.models.search.matches import Fact

__all__ = [
    "AsyncClient",
    "CascadeparseError",
    "Chunk",
    "Client",
    "Fact",
    "Item",
    "Phrase",
    "Record",
    "Source",
    "Triple",
]
__getattr__ = lazy_names(
    __name__,
    {
        "AsyncClient": ".aio",
        "CascadeparseError": "..models.errors",
        "Chunk": "..models.records",
        "Client": ".client",
        "Fact": "..models.search.matches",
        "Item": "..models.records",
        "Phrase": "..models.records",
        "Triple": "..models.facts.triples",
        "Record": "..models.records",
        "Source": "..models.records",
    },
)
