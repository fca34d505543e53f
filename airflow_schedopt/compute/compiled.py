"""How functions become machine code, which is kept between runs.

Where numba's internals are not as expected, its public interfaces give the same results, but
start more slowly and cannot use compiled code in a read-only install.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from airflow_schedopt.compute.sources import KERNEL_MODULES, source_digest

internals: Any
try:
    from airflow_schedopt.compute import numba_internals as internals
except Exception:
    internals = None

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, releasing the GIL, and keep it on disk."""
    return _compile(function, _known(no_cfunc_wrapper=True))


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so need not count references to its arrays."""
    return _compile(function, _known(no_cfunc_wrapper=True, _nrt=False))


def step(function: Function) -> Function:
    """A part of a kernel, which allocates nothing and which only kernels can call."""
    KERNEL_MODULES.add(function.__module__)
    options = _known(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def _known(**options: bool) -> dict[str, bool]:
    """These options only save time, so those that this numba lacks are left out."""
    return {name: on for name, on in options.items() if internals and internals.takes_option(name)}


def _compile(function: Function, options: dict[str, bool]) -> Function:
    KERNEL_MODULES.add(function.__module__)
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if numba.config.DISABLE_JIT:
        return cast(Function, compiled)
    if internals:
        with suppress(Exception):
            internals.keep_on_disk(compiled, lean="_nrt" in options)
            return cast(Function, compiled)
    # numba names its files after the function, and would miss a change in the steps it calls.
    function.__qualname__ += f"_{source_digest(function.__module__)}"
    with suppress(RuntimeError):  # With nowhere to keep the code, each process compiles for itself.
        compiled = numba.njit(nogil=True, error_model="numpy", cache=True, **options)(function)
    return cast(Function, compiled)


def _count_trailing_zeros(bits: int) -> int:
    count = 0
    while count < 64 and not (bits >> count) & 1:
        count += 1
    return count


trailing_zeros: Callable[[int], int] = (
    internals.trailing_zeros
    if internals and not numba.config.DISABLE_JIT
    else step(_count_trailing_zeros)
)
