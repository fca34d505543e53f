"""All that the package takes from numba's internals. Importing this fails if they have changed.

numba's own cache misses a change in a kernel that another file's kernel calls, ignores compiled
code in a read-only install, and fails when no folder is writable. This one does none of those.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import caching
from numba.core.cpu import CPUTargetOptions
from numba.cpython.unsafe.numbers import trailing_zeros

from airflow_schedopt.compute.sources import source_digest

__all__ = ["keep_on_disk", "takes_option", "trailing_zeros"]


def takes_option(name: str) -> bool:
    return hasattr(CPUTargetOptions, name)


def keep_on_disk(compiled: Any, *, lean: bool) -> None:
    if not hasattr(compiled, "_cache"):
        raise AttributeError("a compiled function has no _cache")
    compiled._cache = (_LeanCache if lean else _Cache)(compiled.py_func)


def _locator(name: str) -> Any:
    """Before numba 0.62, these names began with an underscore."""
    return getattr(caching, name, None) or getattr(caching, f"_{name}")


class _Versioned:
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)  # type: ignore[call-arg]
        self._digest = source_digest(function.__module__)

    def get_disambiguator(self) -> str:
        return self._digest


class _MayBeReadOnly(_Versioned):
    """A folder that already holds the code need not be writable."""

    def ensure_cache_path(self) -> None:
        folder = Path(self.get_cache_path())  # type: ignore[attr-defined]
        if not (os.access(folder, os.R_OK) and any(folder.glob(f"*-{self._digest}.*.nbi"))):
            super().ensure_cache_path()  # type: ignore[misc]


class _ChosenFolder(_MayBeReadOnly, _locator("UserProvidedCacheLocator")):  # type: ignore[misc]
    pass


class _InstallFolder(_MayBeReadOnly, _locator("InTreeCacheLocator")):  # type: ignore[misc]
    pass


class _UserFolder(_Versioned, _locator("UserWideCacheLocator")):  # type: ignore[misc]
    pass


class _Folders(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_ChosenFolder, _InstallFolder, _UserFolder)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A read-only or full disk, or a damaged file, only costs a compilation."""

    _impl_class = _Folders

    def load_overload(self, *arguments: object, **options: object) -> object:
        with suppress(Exception):
            return super().load_overload(*arguments, **options)
        return None

    def save_overload(self, *arguments: object, **options: object) -> None:
        with suppress(Exception):
            super().save_overload(*arguments, **options)


class _LeanCache(_Cache):
    """Loads code without first importing all of numba's compiler, which takes a third of a second.

    Other kernels need that step, since it also sets up the allocator.
    """

    def load_overload(self, *arguments: object, **options: object) -> object:
        light = (_WithoutRefresh(a) if hasattr(a, "refresh") else a for a in arguments)
        return super().load_overload(*light, **options)


class _WithoutRefresh:
    def __init__(self, context: object) -> None:
        self._context = context

    def refresh(self) -> None:
        pass

    def __getattr__(self, name: str) -> object:
        return getattr(self._context, name)
