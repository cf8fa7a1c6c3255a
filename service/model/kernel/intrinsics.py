"""Operations on words and memory that numba lacks.

Each is integer arithmetic with one defined result, so the instructions chosen for a CPU cannot change a run.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target

from prosperity.service.model.kernel.compiling import Pointer, Word, inlined, intrinsic

NONE = np.uint64(0)
ONE = np.uint64(1)
ALL = ~NONE

signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""Any integer as a signed word. `int` would leave a narrow or unsigned one as it is."""

I64 = ir.IntType(64)

ARRAY = object()
"""Among an operation's argument types: any array, of which it gets the address."""


def operation(result: Any, *arguments: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic of `emit(builder, *values)`, which writes its LLVM instructions."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            def convert(value: Any, given: Any, wanted: Any) -> Any:
                if wanted is ARRAY:
                    return context.make_array(given)(context, builder, value).data
                return context.cast(builder, value, given, wanted)

            value = emit(builder, *map(convert, cgutils.unpack_tuple(builder, values[0]), signature.args[0], arguments))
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


def cpu_has(feature: str) -> bool:
    """Whether the CPU that numba compiles for has a feature."""
    _, _, features = cpu_target.target_context.codegen().magic_tuple()
    return f"+{feature}" in features.split(",")


@operation(types.int64, types.uint64)
def count_bits(builder: Any, word: Any) -> Any:
    return builder.ctpop(word)


@operation(types.int64, types.uint64)
def lowest_bit(builder: Any, word: Any) -> Any:
    """The position of the lowest set bit, or 64 if there is none."""
    return builder.cttz(word, cgutils.false_bit)


@operation(types.Tuple((types.int64, types.uint64)), types.uint64, types.uint64)
def long_product(builder: Any, first: Any, second: Any) -> Any:
    """The upper and the lower half of the 128-bit product."""
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(first, wide), builder.zext(second, wide))
    halves = [builder.trunc(half, I64) for half in (builder.lshr(product, wide(64)), product)]
    return cgutils.make_anonymous_struct(builder, halves)


@operation(types.uint64, types.boolean, types.uint64, types.uint64)
def either(builder: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """A choice without a branch, for conditions that the CPU cannot predict."""
    choice = builder.select(condition, if_true, if_false)
    choice.set_metadata("unpredictable", builder.module.add_metadata([]))
    return choice


@operation(types.boolean, types.boolean)
def rarely(builder: Any, condition: Any) -> Any:
    """The condition, with a hint to give the registers to the code that runs when it is false."""
    return call(builder, "llvm.expect.i1", condition.type, condition, cgutils.false_bit)


@operation(types.void, types.CPointer(types.uint32), types.int64)
def prefetch(builder: Any, array: Any, index: Any) -> None:
    """Start to bring an element into the cache, without waiting for it."""
    for_writing, keep_close, data = map(ir.IntType(32), (1, 3, 1))
    call(builder, "llvm.prefetch.p0", ir.VoidType(), builder.gep(array, [index]), for_writing, keep_close, data)


@operation(types.void)
def stay_a_call(builder: Any) -> None:
    """Keep the calling function from being inlined, so that it and its own caller each have all the registers."""
    builder.function.attributes.add("noinline")


@inlined
def as_index(number: int) -> int:
    """A number under 2^16, unchanged. The mask spares an index the test for counting from the end."""
    return number & 0xFFFF


@inlined
def bit(position: int) -> Word:
    """The word that has only bit `position` mod 64 set."""
    return ONE << np.uint64(position & 63)


@inlined
def without_lowest(word: Word) -> Word:
    return word & (word - ONE)


@operation(types.uint64, types.uint64, types.uint64)
def _deposit_at_once(builder: Any, source: Any, mask: Any) -> Any:
    return call(builder, "llvm.x86.bmi.pdep.64", I64, source, mask)


def _byte_deposits() -> tuple[Any, Any]:
    """Each mask of 8 bits has a stretch of deposits, by their source: its start, its last place, the mask's bits."""
    stretches = [[value for value in range(256) if not value & ~mask] for mask in range(256)]
    lengths = np.array([len(each) for each in stretches])
    masks = np.array([lengths.cumsum() - lengths, lengths - 1, np.bitwise_count(lengths - 1)], np.uint64)
    return masks, np.concatenate(stretches).astype(np.uint8)


_MASKS, _DEPOSITS = _byte_deposits()


@inlined
def _deposit_by_bytes(source: Word, mask: Word) -> Word:
    result = NONE
    for place in range(0, 64, 8):
        byte = mask >> np.uint64(place) & np.uint64(255)
        start, last, bits = _MASKS[0, byte], _MASKS[1, byte], _MASKS[2, byte]
        result |= np.uint64(_DEPOSITS[start + (source & last)]) << np.uint64(place)
        source >>= bits
    return result


deposit = _deposit_at_once if cpu_has("bmi2") else _deposit_by_bytes
"""The low bits of `source`, in order, at the places where `mask` has a bit."""


@intrinsic
def pointer(typing_context: Any, array: Any, offset: Any, element: Any) -> Any:
    """The memory from `offset` bytes into an array, as elements of a NumPy type. Indexing it checks nothing."""
    result = types.CPointer(element.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(_byte_at(builder, data, values[1]), context.get_value_type(result))

    return result(array, types.int64, element), generate


@intrinsic
def recast(typing_context: Any, address: Any, element: Any) -> Any:
    """A pointer, as one to elements of another NumPy type."""
    result = types.CPointer(element.dtype)
    return result(address, element), lambda context, builder, _, values: builder.bitcast(
        values[0], context.get_value_type(result)
    )


@intrinsic
def record(typing_context: Any, array: Any, offset: Any, layout: Any) -> Any:
    """The memory from `offset` bytes into an array or past a pointer, as one record of a structured type."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = values[0]
        if not isinstance(array, types.CPointer):
            data = context.make_array(array)(context, builder, data).data
        return builder.bitcast(_byte_at(builder, data, values[1]), context.get_value_type(layout.dtype))

    return layout.dtype(array, types.int64, layout), generate


@operation(types.uint64, ARRAY, types.int64)
def word_at_byte(builder: Any, words: Any, offset: Any) -> Any:
    return builder.load(builder.bitcast(_byte_at(builder, words, offset), I64.as_pointer()), align=1)


@intrinsic(prefer_literal=True)
def local_words(typing_context: Any, count: Any) -> Pointer:
    """Words on the caller's stack."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(builder, I64, size=count.literal_value)

    return types.CPointer(types.uint64)(count), generate


def _byte_at(builder: Any, address: Any, offset: Any) -> Any:
    return builder.gep(builder.bitcast(address, cgutils.voidptr_t), [offset], inbounds=True)
