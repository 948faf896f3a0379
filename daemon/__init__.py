"""The server: socket loop, streams, store and background trainer."""

from cascadeparse.models.support.moved import MOVED

# The first release had these modules side by side, and they still answer to those names.
_FOLDERS = {
    "transport": ("admission", "listeners", "server", "uploads"),
    "serving": ("cursors", "explanation", "ingest", "queries", "rankers", "service", "snapshots", "streams", "upkeep"),
    "threads": ("futures", "readers", "writer"),
    "learning": ("generations", "retraining", "switch"),
}
MOVED.update({f"{__name__}.{name}": f"{__name__}.{to}.{name}" for to, names in _FOLDERS.items() for name in names})
