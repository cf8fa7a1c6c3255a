"""Operations on words and memory that numba lacks.

Each is integer arithmetic with one defined result, so the instructions chosen for a CPU cannot change a run.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from prosperity.service.model.kernel.compiling import Pointer, Word, inlined

NONE = np.uint64(0)
ONE = np.uint64(1)
ALL = ~NONE

I64 = ir.IntType(64)


def operation(result: Any, *arguments: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic of `emit(builder, *values)`, which writes its LLVM instructions."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = zip(cgutils.unpack_tuple(builder, values[0]), signature.args[0], arguments, strict=True)
            value = emit(builder, *(context.cast(builder, *each) for each in given))
            return context.get_dummy_value() if result is types.void else value

        def declare(typing_context: Any, *given: Any) -> Any:
            return result(types.StarArgTuple.from_types(given)), generate

        declare.__name__ = emit.__name__
        return intrinsic(declare)

    return decorate


def call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """Call one of LLVM's own intrinsics."""
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


@operation(types.int64, types.uint64)
def count_bits(builder: Any, word: Any) -> Any:
    return builder.ctpop(word)


@operation(types.int64, types.uint64)
def lowest_bit(builder: Any, word: Any) -> Any:
    """The position of the lowest set bit, or 64 if there is none."""
    return builder.cttz(word, cgutils.false_bit)


@operation(types.int64, types.uint64, types.uint64)
def high_product(builder: Any, first: Any, second: Any) -> Any:
    """The upper half of the 128-bit product."""
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(first, wide), builder.zext(second, wide))
    return builder.trunc(builder.lshr(product, wide(64)), I64)


@operation(types.uint64, types.boolean, types.uint64, types.uint64)
def either(builder: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """A choice without a branch, for conditions that the CPU cannot predict."""
    choice = builder.select(condition, if_true, if_false)
    choice.set_metadata("unpredictable", builder.module.add_metadata([]))
    return choice


@inlined
def bit(position: int) -> Word:
    """The word that has only bit `position` mod 64 set."""
    return ONE << np.uint64(position & 63)


@inlined
def without_lowest(word: Word) -> Word:
    return word & (word - ONE)


def _deposit_by_loop(source: Word, mask: Word) -> Word:
    result = NONE
    while mask:
        rest = without_lowest(mask)
        result |= (mask ^ rest) * (source & ONE)
        mask, source = rest, source >> ONE
    return result


@intrinsic  # type: ignore[untyped-decorator]
def deposit(typing_context: Any, source: Any, mask: Any) -> Any:
    """The low bits of `source`, in order, at the places where `mask` has a bit: x86's `pdep`, or an equal loop."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, _, features = context.codegen().magic_tuple()
        if "+bmi2" in features:
            return call(builder, "llvm.x86.bmi.pdep.64", I64, *values)
        return context.compile_internal(builder, _deposit_by_loop, signature, values)

    return types.uint64(types.uint64, types.uint64), generate


@intrinsic  # type: ignore[untyped-decorator]
def pointer(typing_context: Any, array: Any, offset: Any, element: Any) -> Any:
    """The memory from `offset` bytes into an array, as elements of a NumPy type. Indexing it checks nothing."""
    result = types.CPointer(element.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(_byte_at(builder, data, values[1]), context.get_value_type(result))

    return result(array, types.int64, element), generate


@intrinsic  # type: ignore[untyped-decorator]
def record(typing_context: Any, array: Any, offset: Any, layout: Any) -> Any:
    """The memory from `offset` bytes into an array, as one record of a structured type."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(_byte_at(builder, data, values[1]), context.get_value_type(layout.dtype))

    return layout.dtype(array, types.int64, layout), generate


@operation(types.uint64, types.CPointer(types.uint64), types.int64)
def word_at_byte(builder: Any, words: Any, offset: Any) -> Any:
    return builder.load(builder.bitcast(_byte_at(builder, words, offset), I64.as_pointer()), align=1)


@intrinsic  # type: ignore[untyped-decorator]
def four_registers(typing_context: Any) -> Pointer:
    """Four words on the caller's stack. Nothing can alias them, so the optimiser keeps them in registers."""
    return types.CPointer(types.uint64)(), lambda context, builder, *_: cgutils.alloca_once(builder, I64, size=4)


def _byte_at(builder: Any, address: Any, offset: Any) -> Any:
    return builder.gep(builder.bitcast(address, cgutils.voidptr_t), [offset], inbounds=True)
