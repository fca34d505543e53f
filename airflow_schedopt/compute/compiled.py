"""How functions become machine code, and where that code is kept between runs.

numba's own cache misses a change in a kernel that another file's kernel calls, ignores compiled
code in a read-only install, and fails when no folder is writable. This one does none of those.
"""

import hashlib
import inspect
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNEL_MODULES: set[str] = set()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, releasing the GIL, and keep it on disk."""
    return _compile(function, _Cache)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so need not count references to its arrays."""
    return _compile(function, _LeanCache, _nrt=False)


def step(function: Function) -> Function:
    """A part of a kernel, which allocates nothing and which only kernels can call."""
    _KERNEL_MODULES.add(function.__module__)
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", forceinline=True, **options)(function))


def _compile(function: Function, kept_in: type["_Cache"], **options: bool) -> Function:
    _KERNEL_MODULES.add(function.__module__)
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    if not numba.config.DISABLE_JIT:
        # With nowhere to keep the code, each process compiles for itself.
        with suppress(RuntimeError):
            compiled._cache = kept_in(function)
    return cast(Function, compiled)


@cache
def _source_digest(module_name: str) -> str:
    """Covers a module's source and that of the kernel modules it imports from."""
    module = sys.modules[module_name]
    homes = {getattr(value, "__module__", None) for value in vars(module).values()}
    digest = hashlib.sha256(Path(inspect.getfile(module)).read_bytes())
    for name in sorted((_KERNEL_MODULES & homes) - {module_name}):
        digest.update(_source_digest(name).encode())
    return digest.hexdigest()[:12]


class _Versioned:
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)  # type: ignore[call-arg]
        self._digest = _source_digest(function.__module__)

    def get_disambiguator(self) -> str:
        return self._digest


class _MayBeReadOnly(_Versioned):
    """A folder that already holds the code need not be writable."""

    _cache_path: str

    def ensure_cache_path(self) -> None:
        folder = Path(self._cache_path)
        if not (os.access(folder, os.R_OK) and any(folder.glob(f"*-{self._digest}.*.nbi"))):
            super().ensure_cache_path()  # type: ignore[misc]


class _ChosenFolder(_MayBeReadOnly, caching.UserProvidedCacheLocator):  # type: ignore[misc]
    pass


class _InstallFolder(_MayBeReadOnly, caching.InTreeCacheLocator):  # type: ignore[misc]
    pass


class _UserFolder(_Versioned, caching.UserWideCacheLocator):  # type: ignore[misc]
    pass


class _Folders(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_ChosenFolder, _InstallFolder, _UserFolder)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Folders

    def save_overload(self, signature: object, code: object) -> None:
        # A read-only or full disk only costs the next process a compilation.
        with suppress(OSError):
            super().save_overload(signature, code)


class _LeanCache(_Cache):
    """Loads code without first importing all of numba's compiler, which takes a third of a second.

    Other kernels need that step, since it also sets up the allocator.
    """

    def load_overload(self, signature: object, context: object) -> object:
        return super().load_overload(signature, _WithoutRefresh(context))


class _WithoutRefresh:
    def __init__(self, context: object) -> None:
        self._context = context

    def refresh(self) -> None:
        pass

    def __getattr__(self, name: str) -> object:
        return getattr(self._context, name)
