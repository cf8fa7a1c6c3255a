"""The parts of vector operations, as LLVM instructions. Only here does it matter which vectors a CPU has."""

from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils

from prosperity.service.model.kernel.intrinsics import I64, call, cpu_has

LANES = 128
"""The most nodes of a small network."""

_BYTE, _INDEX = ir.IntType(8), ir.IntType(32)
_FIRST = I64(0)
_HAS_MASKS = cpu_has("avx512bw")
"""Whether a word can choose lanes directly. Elsewhere LLVM would take it apart bit by bit."""


def vector(bits: int, lanes: int) -> Any:
    return ir.VectorType(ir.IntType(bits), lanes)


def load(builder: Any, address: Any, kind: Any, index: Any = _FIRST, align: int = 64) -> Any:
    """One of the vectors that lie in a row from this address."""
    return builder.load(builder.gep(builder.bitcast(address, kind.as_pointer()), [index]), align=align)


def store(builder: Any, values: Any, address: Any, index: Any = _FIRST, align: int = 64) -> None:
    builder.store(values, builder.gep(builder.bitcast(address, values.type.as_pointer()), [index]), align=align)


def spread(builder: Any, value: Any, kind: Any) -> Any:
    """The value in every lane."""
    first = builder.insert_element(kind(ir.Undefined), builder.trunc(value, kind.element), _INDEX(0))
    return _shuffled(builder, first, first, [0] * kind.count)


def only_lane(builder: Any, lane: Any, kind: Any) -> Any:
    """Truth in one lane of a vector of bytes, or in none if it is the one past the last."""
    if _HAS_MASKS:
        return builder.icmp_unsigned("==", kind(list(range(kind.count))), spread(builder, lane, kind))
    window = _constant(builder, "one_lane", [_BYTE(-(place == kind.count)) for place in range(2 * kind.count)])
    start = builder.gep(window, [I64(0), builder.sub(I64(kind.count), lane)])
    return builder.icmp_signed("<", load(builder, start, kind, align=1), kind(0))


def as_lanes(builder: Any, words: list[Any], kind: Any) -> Any:
    """The bits of one or two words as one truth value a lane, to choose between vectors of this kind."""
    width = 1 if _HAS_MASKS else kind.element.width
    low, high = (builder.bitcast(word, vector(width, 64 // width)) for word in (words[0], words[-1]))
    pieces = _shuffled(builder, low, high, [lane // width for lane in range(kind.count)])
    if _HAS_MASKS:
        return pieces
    own_bit = kind([1 << lane % width for lane in range(kind.count)])
    return builder.icmp_unsigned("==", builder.and_(pieces, own_bit), own_bit)


def flip_bit(builder: Any, address: Any, position: Any, words: list[Any]) -> None:
    """Flip bit `position` mod 32 in those 32-bit numbers from this address whose bit is set in the words."""
    flip = builder.shl(I64(1), builder.and_(position, I64(31)))
    if _HAS_MASKS:
        kind = vector(32, 64 * len(words))
        values = load(builder, address, kind)
        flipped = builder.xor(values, spread(builder, flip, kind))
        store(builder, builder.select(as_lanes(builder, words, kind), flipped, values), address)
        return
    # Eight at a time, with masks from a table, because all at once would not fit the registers.
    kind, masks = vector(32, 8), [vector(8, 8)([-(byte >> lane & 1) for lane in range(8)]) for byte in range(256)]
    table, flips = _constant(builder, "bits_as_bytes", masks), spread(builder, flip, kind)
    for piece in range(8 * len(words)):
        byte = builder.and_(builder.lshr(words[piece // 8], I64(piece % 8 * 8)), I64(255))
        chosen = builder.sext(load(builder, table, vector(8, 8), byte, align=8), kind)
        values = load(builder, address, kind, I64(piece), align=32)
        store(builder, builder.xor(values, builder.and_(chosen, flips)), address, I64(piece), align=32)


def _look_up_of_sixteen() -> tuple[int, str]:
    """The lanes and the name of the CPU's instruction for a table of 16 bytes. LLVM has no portable one."""
    if cpu_has("avx2"):
        return 32, "llvm.x86.avx2.pshuf.b"
    if cpu_has("ssse3"):
        return 16, "llvm.x86.ssse3.pshuf.b.128"
    if binding.get_process_triple().startswith(("aarch64", "arm64")):
        return 16, "llvm.aarch64.neon.tbl1.v16i8"
    return 0, ""


LOOK_UP_LANES, _LOOK_UP = _look_up_of_sixteen()
"""The bytes that `look_up` takes at once, or 0 where the CPU cannot do it."""


def look_up(builder: Any, table: Any, indices: Any) -> Any:
    """The entries of a table of 128 bytes, by the low 7 bits of each index."""
    kind, lanes = indices.type, range(indices.type.count)
    if cpu_has("avx512vbmi"):
        low, high = (load(builder, table, vector(8, 64), I64(half), align=1) for half in range(2))
        padded = _shuffled(builder, indices, kind(None), list(range(64)))
        found = call(builder, "llvm.x86.avx512.vpermi2var.qi.512", low.type, low, padded, high)
        return _shuffled(builder, found, found, list(lanes))
    # The low four bits choose within each eighth of the table, and each further bit rules out half of the eighths.
    within, choices = builder.and_(indices, kind(15)), []
    for eighth in range(8):
        entries = load(builder, table, vector(8, 16), I64(eighth), align=1)
        repeated = _shuffled(builder, entries, entries, [lane % 16 for lane in lanes])
        choices.append(call(builder, _LOOK_UP, kind, repeated, within))
    for position in (4, 5, 6):
        is_set = builder.icmp_signed("<", builder.shl(indices, kind(7 - position)), kind(0))
        choices = [builder.select(is_set, odd, even) for even, odd in zip(choices[::2], choices[1::2], strict=True)]
    return choices[0]


def _shuffled(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, vector(32, len(order))(order))


def _constant(builder: Any, name: str, entries: list[Any]) -> Any:
    array = ir.ArrayType(entries[0].type, len(entries))(entries)
    return builder.module.globals.get(name) or cgutils.global_constant(builder, name, array, "linkonce_odr")
