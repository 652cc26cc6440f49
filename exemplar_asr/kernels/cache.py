"""A cache of compiled kernels, built on numba's internals. Importing fails if those change."""

import contextlib
import functools
import hashlib
import inspect
import logging
import os
import pickle
import tempfile
from pathlib import Path
from types import FunctionType
from typing import Any

from numba.core import caching
from numba.core.runtime import rtsys

for _name in ("_impl_class", "_load_overload", "_index_key", "flush"):
    getattr(caching.FunctionCache, _name)


@functools.cache
def _announce() -> None:
    logging.getLogger(__name__).info("Compiling for this processor. Later runs start at once.")


def _source_files(function: FunctionType) -> set[str]:
    """The files of a function and of all the compiled functions that it calls."""
    seen, waiting = {function}, [function]
    while waiting:
        caller = waiting.pop()
        for name in caller.__code__.co_names:
            callee = getattr(caller.__globals__.get(name), "__wrapped__", None)
            if isinstance(callee, FunctionType) and callee not in seen:
                seen.add(callee)
                waiting.append(callee)
    return {inspect.getfile(each) for each in seen}


class _TemporaryLocator(caching.UserWideCacheLocator):
    """The last resort, for a user who can write neither to the package nor to a home folder."""

    def __init__(self, py_func: FunctionType, py_file: str) -> None:
        super().__init__(py_func, py_file)
        self._name = self.get_suitable_cache_subpath(py_file)

    def get_cache_path(self) -> str:
        return str(self._root() / self._name)

    def ensure_cache_path(self) -> None:
        # A cache holds code, so a folder that anyone else could have filled is refused.
        root = self._root()
        root.mkdir(mode=0o700, exist_ok=True)
        status = root.lstat()
        if status.st_uid != os.getuid() or status.st_mode & 0o077:
            raise PermissionError(f"{root} is not private")
        super().ensure_cache_path()

    @staticmethod
    def _root() -> Path:
        if not hasattr(os, "getuid"):
            raise PermissionError("cannot tell who owns a folder on this system")
        return Path(tempfile.gettempdir()) / f"exemplar-asr-kernels-{os.getuid()}"


class _KernelCacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = [*caching.CompileResultCacheImpl._locator_classes, _TemporaryLocator]  # noqa: RUF012


class KernelCache(caching.FunctionCache):
    """numba's cache, quicker to load from, and aware of callees in other files."""

    _impl_class = _KernelCacheImpl

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import its whole compiler, scipy.linalg with it, which takes longer
        # than all the rest of a short transcription. Machine code needs only the runtime.
        rtsys.initialize(target_context)
        try:
            found = self._load_overload(sig, target_context)
        except (OSError, EOFError, pickle.UnpicklingError):
            with contextlib.suppress(OSError):
                self.flush()
            found = None
        if found is None:
            _announce()
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # A full disk must not fail a transcription.
            super().save_overload(sig, data)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        # numba watches only the kernel's own file, and would keep an old callee after an upgrade.
        files = sorted(_source_files(self._py_func) | {str(Path(__file__).with_name("jit.py"))})
        sources = b"".join(Path(file).read_bytes() for file in files)
        return super()._index_key(sig, codegen), hashlib.sha256(sources).hexdigest()
