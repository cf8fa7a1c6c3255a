"""Random numbers. All are made with integer arithmetic, so a seed means the same on every machine.

A probability is held as a `threshold`: the number of the `CERTAIN` equally likely draws that mean yes.
"""

import numpy as np

from prosperity.service.model.kernel.compiling import Pointer, Record, Word, inlined, outlined
from prosperity.service.model.kernel.intrinsics import (
    ALL,
    NONE,
    ONE,
    as_index,
    count_bits,
    cpu_has,
    deposit,
    local_words,
    long_product,
    lowest_bit,
    pointer,
    signed,
    stay_a_call,
    without_lowest,
    word_at_byte,
)

DRAW_BITS = 62
CERTAIN = 1 << DRAW_BITS

_COIN_WORDS = 32
COINS = np.dtype([("tosses", "u8", _COIN_WORDS), ("used", "i8")], align=True)
"""A store of tosses of one biased coin, a bit each. `used` counts bytes."""

_NARROW_VECTORS, _DIGITS_FOR_ALL = not cpu_has("avx2"), 7
"""After so many digits most words of tosses are decided, and only wide vectors make it cheaper to go on with all."""

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inlined
def next_word(random: Pointer) -> Word:
    """Doty-Humphrey's SFC64, the generator that NumPy has under that name."""
    a, b, c, counter = random[0], random[1], random[2], random[3]
    word = a + b + counter
    random[0] = b ^ (b >> np.uint64(11))
    random[1] = c + (c << np.uint64(3))
    random[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
    random[3] = counter + ONE
    return word


@inlined
def copy_generator(source: Pointer, target: Pointer) -> None:
    for index in range(4):
        target[index] = source[index]


@inlined
def mixed(word: Word) -> Word:
    """The output function of SplitMix64 (Steele, Lea and Flood), a bijection."""
    word = (word ^ (word >> np.uint64(30))) * MIXERS[0]
    word = (word ^ (word >> np.uint64(27))) * MIXERS[1]
    return word ^ (word >> np.uint64(31))


@inlined
def seed_generator(random: Pointer, key: tuple[Word, ...]) -> None:
    """Start the stream that four words name. The map is one to one, so different keys start at different states."""
    for index in range(4):
        random[index] = mixed(key[index] + GOLDEN * np.uint64(index + 1))
    for _ in range(20):
        next_word(random)


@inlined
def as_draw(word: Word) -> int:
    return signed(word >> np.uint64(64 - DRAW_BITS))


@inlined
def happens(random: Pointer, threshold: int) -> bool:
    return as_draw(next_word(random)) < threshold


@inlined
def node_and_draw(random: Pointer, n: int) -> tuple[int, int]:
    """A uniform node and a draw for a threshold, from one word: the whole and the fractional part of n × uniform.

    The chance of a node with a draw under any threshold is right to within 2^-62.
    """
    whole, fraction = long_product(next_word(random), n)
    return as_index(whole), as_draw(fraction)


@inlined
def steps_without_mutation(random: Pointer, rules: Record) -> int:
    """The geometric wait for the next mutation. Its binary digits are independent, so it needs no logarithm."""
    wait = 0
    for digit in range(rules.wait_digits):
        wait |= happens(random, rules.wait_digit[digit]) << digit
    return wait


@inlined
def stock_up(coins: Record, threshold: int, random: Pointer, words: int) -> None:
    """Make sure of tosses for so many words. Leftovers are dropped unseen, which biases nothing."""
    if coins.used > 8 * (_COIN_WORDS - words):
        _toss(coins, threshold, next_word(random))


@inlined
def next_tosses(coins: Record, count: int) -> Word:
    """A word that begins with so many fresh tosses. They are used up in whole bytes."""
    tosses = word_at_byte(coins.tosses, coins.used)
    coins.used += (count + 7) >> 3
    return tosses


@inlined
def thinned(nodes: Word, coins: Record) -> Word:
    """Each of these nodes, independently, with the coin's chance."""
    return deposit(next_tosses(coins, count_bits(nodes)), nodes)


@outlined
def _toss(coins: Record, threshold: int, key: Word) -> None:
    """Compare 2,048 draws with the threshold, all at once, one binary digit after another until all are decided.

    The digits come from SplitMix64, whose words do not depend on each other and so can be made in vectors.
    """
    stay_a_call()
    tosses, undecided = pointer(coins.tosses, 0, np.uint64), local_words(_COIN_WORDS)
    for index in range(_COIN_WORDS):
        tosses[index] = ALL if threshold == CERTAIN else NONE
        undecided[index] = ALL
    digits = np.uint64(threshold) << np.uint64(64 - DRAW_BITS)
    pending, compared = ALL, 0
    while digits != NONE and pending != NONE:
        if _NARROW_VECTORS and compared == _DIGITS_FOR_ALL:
            _toss_the_rest(tosses, undecided, digits, key)
            break
        digit = ALL if digits >> np.uint64(63) else NONE
        digits <<= ONE
        pending, compared = NONE, compared + 1
        for index in range(_COIN_WORDS):
            key += GOLDEN
            pending |= _compare_digit(tosses, undecided, index, digit, key)
    coins.used = 0


@inlined
def _toss_the_rest(tosses: Pointer, undecided: Pointer, digits: Word, key: Word) -> None:
    """The same, for only those words of tosses that are not yet decided."""
    words = NONE
    for index in range(_COIN_WORDS):
        words |= np.uint64(undecided[index] != NONE) << np.uint64(index)
    while digits != NONE and words != NONE:
        digit, rest = ALL if digits >> np.uint64(63) else NONE, words
        while rest:
            index, rest = lowest_bit(rest), without_lowest(rest)
            pending = _compare_digit(tosses, undecided, index, digit, key + GOLDEN * np.uint64(index + 1))
            words ^= np.uint64(pending == NONE) << np.uint64(index)
        digits, key = digits << ONE, key + GOLDEN * np.uint64(_COIN_WORDS)


@inlined
def _compare_digit(tosses: Pointer, undecided: Pointer, index: int, digit: Word, key: Word) -> Word:
    """Decide those tosses of a word whose draw differs from the threshold in this digit. Returns the others."""
    differs = undecided[index] & mixed(key)
    tosses[index] |= differs & digit
    undecided[index] ^= differs
    return undecided[index]
