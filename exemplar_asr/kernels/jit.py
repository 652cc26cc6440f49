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
_IN_PLACE_OPTIONS: dict[str, Any] = {**_OPTIONS, "_nrt": False}
_STEP_OPTIONS: dict[str, Any] = {**_IN_PLACE_OPTIONS, "no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first call, cache on disk, and release the GIL while running."""
    return _cached(function, _OPTIONS)


def in_place(function: Function) -> Function:
    """A kernel that neither allocates an array nor returns one.

    It counts no references, so it compiles sooner, and arrays and views cost less to pass in.
    """
    return _cached(function, _IN_PLACE_OPTIONS)


def step(function: Function) -> Function:
    """A part of a kernel, in place too: compiled into its callers, and not called from Python."""
    return cast(Function, numba.njit(**_STEP_OPTIONS)(function))


def _cached(function: Function, options: dict[str, Any]) -> Function:
    compiled = numba.njit(**options)(function)
    # numba raises this where no folder can hold a cache; each process then compiles afresh.
    with contextlib.suppress(RuntimeError):
        if KernelCache is None or not hasattr(compiled, "_cache"):
            compiled = numba.njit(cache=True, **options)(function)
        else:
            compiled._cache = KernelCache(function)
    return cast(Function, compiled)
