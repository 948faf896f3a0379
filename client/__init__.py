"""The wire protocol, the Python client and the command line.

Names load on first use, so that the daemon can import `protocol` alone.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cascadeparse.client.aio import AsyncClient
    from cascadeparse.client.client import Client
    from cascadeparse.models.errors import CascadeparseError
    from cascadeparse.models.records import Chunk, Item, Record, Source

__all__ = ["AsyncClient", "CascadeparseError", "Chunk", "Client", "Item", "Record", "Source"]

_MODULES = {"AsyncClient": "client.aio", "Client": "client.client", "CascadeparseError": "models.errors"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"cascadeparse.{_MODULES.get(name, 'models.records')}"), name)
