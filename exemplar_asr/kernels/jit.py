"""How every numba kernel is compiled and cached."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

try:
    from exemplar_asr.kernels.cache import KernelCache
except (ImportError, AttributeError):
    KernelCache = None  # type: ignore[assignment, misc]

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # Reordered sums and fused multiply-adds, but not the flags that assume there is no infinity.
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}
_STEP_OPTIONS: dict[str, Any] = {**_OPTIONS, "_nrt": False, "no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first call, cache on disk, and release the GIL while running."""
    compiled = numba.njit(**_OPTIONS)(function)
    # numba raises this where no folder can hold a cache; each process then compiles afresh.
    with contextlib.suppress(RuntimeError):
        if KernelCache is None or not hasattr(compiled, "_cache"):
            compiled = numba.njit(cache=True, **_OPTIONS)(function)
        else:
            compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """A part of a kernel: compiled into its callers, and not to be called from Python.

    It counts no references, so arrays and views cost nothing to pass in. For the same reason it
    must neither allocate an array nor return one.
    """
    return cast(Function, numba.njit(**_STEP_OPTIONS)(function))
