"""A copy of a home that is consistent even while its daemon serves."""

from __future__ import annotations

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from cascadeparse.client.protocol.errors import StorageError
from cascadeparse.client.protocol.home import Home
from cascadeparse.models.errors import InputError


def backup(home: Home, destination: Path) -> None:
    """`destination` becomes a home of its own, with the database, models and settings. Keys stay behind."""
    if not home.database.exists():
        raise InputError(f"{home.path} has no database to back up")
    if destination.exists() and (not destination.is_dir() or any(destination.iterdir())):
        raise InputError(f"{destination} exists already: give a new or empty folder")
    try:
        destination.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=destination.parent, prefix=".backup-") as folder:
            copy = Home(Path(folder) / "home")
            copy.path.mkdir(mode=0o700)
            copy.models.mkdir(mode=0o700)
            # Before the snapshot for models that a switch then deletes, and after it for those that one adds.
            _copy_models(home, copy)
            with closing(sqlite3.connect(f"{home.database.as_uri()}?mode=ro", uri=True)) as source:
                copy.database.touch(0o600)
                with closing(sqlite3.connect(copy.database)) as target:
                    source.backup(target)
            _copy_models(home, copy)
            if home.config.exists():
                shutil.copy2(home.config, copy.config)
            copy.path.replace(destination)
    except (OSError, sqlite3.Error) as error:
        raise StorageError(f"cannot back up {home.path} to {destination}: {error}") from error


def _copy_models(home: Home, copy: Home) -> None:
    for model in home.models.glob("*.model"):
        try:
            if not (copy.models / model.name).exists():
                shutil.copy2(model, copy.models)
        except FileNotFoundError:
            continue
