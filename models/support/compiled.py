"""The one way a hot loop is compiled, and the cache of what was compiled.

A kernel freezes the constants that it reads and the kernels that it calls, yet numba's own cache watches only the
kernel's file. This one also watches every file of the package that is imported on the way there.
"""

import hashlib
import inspect
import os
import re
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir  # type: ignore[import-untyped]
from numba.core import cgutils, serialize
from numba.core.caching import FunctionCache
from numba.core.environment import Environment
from numba.core.runtime import rtsys
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Only imports at the left margin can give a kernel its globals. A syntax tree would add 0.1 s to every start.
_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)
_KERNELS: list[Any] = []

# The vector instructions of the charts have no form in Python. Numba reads its environment again when it compiles.
if getattr(numba.config, "DISABLE_JIT", False):
    warnings.warn("cascadeparse runs only compiled, so NUMBA_DISABLE_JIT is off from here on", stacklevel=1)
    os.environ["NUMBA_DISABLE_JIT"] = "0"
    numba.config.reload_config()
    vars(numba.config)["DISABLE_JIT"] = 0

# For what only kernels call, and allocates nothing. It has no entry from Python, which is half the work of compiling,
# and no reference counts, which would cost more than the arithmetic.
subkernel: Callable[[Function], Function] = register_jitable(_nrt=False, error_model="numpy")
inlined: Callable[[Function], Function] = register_jitable(_nrt=False, error_model="numpy", forceinline=True)


def _prefetch(_: Any, rows: Any, row: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(rows)(context, builder, values[0])
        width = builder.extract_value(array.shape, 1)
        address = builder.bitcast(builder.gep(array.data, [builder.mul(values[1], width)]), cgutils.voidptr_t)
        # For reading, into every level of the data cache.
        arguments = [address, *map(cgutils.int32_t, (0, 3, 1))]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind), arguments)
        return context.get_dummy_value()

    return numba.types.none(rows, numba.types.int64), lower


# In a kernel: start to fetch a row of a contiguous table, so that it is in the cache when it is needed.
prefetch: Callable[[Any, int], None] = intrinsic(_prefetch)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL.

    A kernel may call the kernels, and read the constants, of any module that is imported at the top of its file.
    """
    compiled = numba.njit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    # Without a source file, or a folder that can hold the cache, each start compiles.
    with suppress(KeyError, OSError, RuntimeError, TypeError):
        compiled._cache = _KernelCache(function)
    _KERNELS.append(compiled)
    return cast(Function, compiled)


def ready_kernels() -> int:
    """How many this process has loaded or compiled."""
    return sum(bool(compiled.overloads) for compiled in _KERNELS)


def has_had_to_compile() -> bool:
    return any(compiled.stats.cache_misses for compiled in _KERNELS)


def awaits_cache(function: Callable[..., Any]) -> bool:
    """Whether a kernel has a cache on disk, with nothing usable in it yet."""
    held = getattr(function, "_cache", None)
    return isinstance(held, _KernelCache) and not held.entries.has_any()


@cache
def _source(module: str) -> str:
    """Read once, as the kernel is defined: a process that outlives an upgrade goes on running the old code."""
    path = getattr(sys.modules[module], "__file__", None)
    return Path(path).read_bytes().decode(errors="replace") if path else ""


@cache
def _imported_by(module: str) -> list[str]:
    package, imported = module.partition(".")[0], []
    for origin, listed in _IMPORT.findall(_source(module)):
        for name in re.findall(r"(?:^|[,(])\s*([\w.*]+)", re.sub("#.*", "", listed)):
            whole = f"{origin}.{name}" if origin else name
            found = whole if whole in sys.modules else origin
            if found in sys.modules and found.partition(".")[0] == package:
                imported.append(sys.modules[found].__name__)
    return imported


@cache
def _stamp(module: str) -> bytes:
    """A digest of the module, of all that it imports from its package, and of the compiler's version."""
    reached, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += _imported_by(name)
    return hashlib.sha256("\0".join([numba.__version__, *map(_source, sorted(reached))]).encode()).digest()


def _without_idle_environments(part: object) -> object:
    """Loading an environment imports its module. Those of numba's own functions hold nothing, and cost 50 ms."""
    if isinstance(part, tuple) and all(isinstance(item, Environment) for item in part):
        return tuple(environment for environment in part if environment.consts)
    return part


class _Entries:
    """One file for each signature, and no index that could disagree with it. A file in any doubt is a miss."""

    def __init__(self, prefix: Path, stamp: bytes, source: Path) -> None:
        self._prefix, self._stamp, self._source = prefix, stamp, source

    def _path(self, key: object) -> Path:
        return Path(f"{self._prefix}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc")

    def _seal(self, body: bytes) -> bytes:
        return hashlib.sha256(self._stamp + body).digest()

    def _sealed_body(self, path: Path) -> bytes | None:
        content = path.read_bytes()
        seal, body = content[: len(self._stamp)], content[len(self._stamp) :]
        return body if seal == self._seal(body) else None

    def has_any(self) -> bool:
        with suppress(OSError):
            return any(map(self._sealed_body, self._prefix.parent.glob(f"{self._prefix.name}.*.nbc")))
        return False

    def load(self, key: object) -> Any:
        if (body := self._sealed_body(self._path(key))) is None:
            return None
        saved_key, code = serialize.loads(body)
        return code if saved_key == key else None

    def save(self, key: object, code: tuple[object, ...]) -> None:
        path, body = self._path(key), serialize.dumps((key, tuple(map(_without_idle_environments, code))))
        partial = path.with_suffix(f".{os.urandom(8).hex()}.partial")
        try:
            partial.write_bytes(self._seal(body) + body)
            # Whoever may read the installation may read its cache, though a daemon's umask is private.
            partial.chmod(self._source.stat().st_mode & 0o664)
            partial.replace(path)
            path.parent.chmod(path.parent.parent.stat().st_mode & 0o2775)
        finally:
            partial.unlink(missing_ok=True)


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """A cache that cannot be read or written costs time, and never a parse."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba's key does not tell code that checks its bounds from code that does not.
        variant = "-checked" if getattr(numba.config, "BOUNDSCHECK", False) else ""
        prefix = Path(self.cache_path, self._impl.filename_base + variant)
        self.entries = self._cache_file = _Entries(prefix, _stamp(function.__module__), Path(inspect.getfile(function)))

    def load_overload(self, signature: object, context: object) -> Any:
        """Numba's own first imports its whole compiler, and SciPy with it. Compiled code needs only the runtime."""
        with suppress(Exception):
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: object, result: object) -> None:
        with suppress(OSError):
            super().save_overload(signature, result)
