"""Windows saved at a clean stop or an unloading, so that they need not be counted again. They can be deleted."""

from __future__ import annotations

import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from cascadeparse.models.scoring.window import Window


def save(path: Path, stamp: str, window: Window) -> None:
    """`stamp` says of which sentences, under which model, this is the window."""
    keys, bounds, fingerprints = window.contents()
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        np.savez(path, stamp=stamp, keys=keys, bounds=bounds, fingerprints=fingerprints)


def restore(path: Path, stamp: str, window: Window) -> bool:
    """Fill an empty window, unless the file is missing, damaged or out of date."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
            if saved["stamp"] != stamp:
                return False
            contents = saved["keys"], saved["bounds"], saved["fingerprints"]
        window.restore(*contents)
    except (EOFError, KeyError, OSError, ValueError, zipfile.BadZipFile):
        return False
    return True
