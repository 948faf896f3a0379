"""The one way a hot loop is compiled."""

import inspect
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL.

    Numba's cache does not notice a change to a callee in another file: a kernel calls only its neighbours,
    or closes over the `source_digest` of the others.
    """
    compiler = partial(numba.njit, function, nogil=True, error_model="numpy")
    try:
        return cast(Function, compiler(cache=True))
    except RuntimeError:
        # No folder can hold the cache, so each start compiles.
        return cast(Function, compiler())


def source_digest(*kernels: Callable[..., Any]) -> int:
    return zlib.crc32(b"".join(Path(inspect.getfile(inspect.unwrap(k))).read_bytes() for k in kernels))
