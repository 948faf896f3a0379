"""The one way a hot loop is compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL.

    Numba's cache does not notice a change to a callee in another file: a kernel calls only its neighbours.
    """
    compiler = partial(numba.njit, function, nogil=True, error_model="numpy")
    try:
        return cast(Function, compiler(cache=True))
    except RuntimeError:
        # No folder can hold the cache, so each start compiles.
        return cast(Function, compiler())
