"""The one way a hot loop is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL.

    Numba's cache does not notice a change to a callee in another file: a kernel calls only its neighbours.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
