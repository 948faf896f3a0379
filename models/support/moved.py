"""Module names of earlier releases, which programs may still import."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_GRAMMAR_FOLDERS = {
    "words": ("classes", "forms", "lexicon", "segments", "tallies", "vocabulary"),
    "chunks": ("chunker", "estimation", "lattice"),
    "drafts": ("attachment", "cascade", "committee", "decoder", "habits", "roles", "spine", "trees"),
}
_MOVES = {
    **{name: f"support.{name}" for name in ("archive", "compiled", "lazy", "shards")},
    "intake": "text.intake",
    "texts": "text.texts",
    "text.layout": "text.typesetting",
    "grammar.options": "presets",
    **{f"grammar.{name}": f"{folder}.{name}" for folder, names in _GRAMMAR_FOLDERS.items() for name in names},
}
MOVED = {f"cascadeparse.models.{old}": f"cascadeparse.models.{new}" for old, new in _MOVES.items()}


class MovedModules:
    """An import hook, last in line, that answers an old name with the module itself."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
