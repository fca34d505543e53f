"""Operations on 64 bytes at once, which LLVM turns into the processor's vector instructions.

None checks its bounds, so an array needs WIDTH bytes to spare after the last place used.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from airflow_schedopt.compute.sources import KERNEL_MODULES

Bytes = NDArray[np.uint8]
Function = TypeVar("Function", bound=Callable[..., Any])

WIDTH = 64

_BYTE, _WORD = ir.IntType(8), ir.IntType(32)
_VECTOR, _WORDS = ir.VectorType(_BYTE, WIDTH), ir.VectorType(_WORD, WIDTH)

KERNEL_MODULES.add(__name__)


def _compiled_as(emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """`emit` writes the code. The function says the same, for when compilation is switched off."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return emit(builder, array.data, *arguments[1:])

    def decorate(function: Function) -> Function:
        def typed(context: Any, values: Any, place: Any, operand: Any) -> Any:
            return numba.int64(values, numba.int64, numba.int64), generate

        def typed_with_count(
            context: Any, values: Any, place: Any, operand: Any, count: Any
        ) -> Any:
            return numba.int64(values, numba.int64, numba.int64, numba.int64), generate

        if numba.config.DISABLE_JIT:
            return function
        return cast(
            Function, intrinsic(typed if function.__code__.co_argcount == 3 else typed_with_count)
        )

    return decorate


def _address(builder: Any, data: Any, place: Any) -> Any:
    return builder.bitcast(builder.gep(data, [place]), _VECTOR.as_pointer())


def _repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), builder.trunc(value, _BYTE), _WORD(0))
    return builder.shuffle_vector(first, first, _WORDS(None))


def _emit_short(builder: Any, data: Any, place: Any, amount: Any) -> Any:
    values = builder.load(_address(builder, data, place), align=1)
    short = builder.icmp_unsigned("<", values, _repeated(builder, amount))
    return builder.bitcast(short, ir.IntType(WIDTH))


def _emit_subtract(builder: Any, data: Any, place: Any, amount: Any, count: Any) -> Any:
    address = _address(builder, data, place)
    within = builder.icmp_unsigned("<", _VECTOR(list(range(WIDTH))), _repeated(builder, count))
    taken = builder.select(within, _repeated(builder, amount), _VECTOR(None))
    builder.store(builder.sub(builder.load(address, align=1), taken), address, align=1)
    return count


def _emit_difference(builder: Any, data: Any, place: Any, other: Any) -> Any:
    one, two = (
        builder.zext(builder.load(_address(builder, data, at), align=1), _WORDS)
        for at in (place, other)
    )
    apart = builder.sub(one, two)
    apart = builder.select(
        builder.icmp_signed("<", apart, _WORDS(None)), builder.sub(two, one), apart
    )
    name = f"llvm.vector.reduce.add.v{WIDTH}i32"
    add = builder.module.globals.get(name) or ir.Function(
        builder.module, ir.FunctionType(_WORD, [_WORDS]), name
    )
    return builder.zext(builder.call(add, [apart]), ir.IntType(64))


@_compiled_as(_emit_short)
def short_of(values: Bytes, place: int, amount: int) -> int:
    """Bit i is set if `values[place + i]` is under `amount`."""
    bits = sum(1 << i for i in range(WIDTH) if values[place + i] < amount)
    return bits - (bits >> (WIDTH - 1) << WIDTH)


@_compiled_as(_emit_subtract)
def subtract(values: Bytes, place: int, amount: int, count: int) -> int:
    """Take `amount` from `count` values, at most WIDTH of them, and return that count."""
    values[place : place + count] -= np.uint8(amount)
    return count


@_compiled_as(_emit_difference)
def difference(values: Bytes, place: int, other: int) -> int:
    """The absolute differences between the values from two places, added up."""
    return sum(abs(int(values[place + i]) - int(values[other + i])) for i in range(WIDTH))
