"""A set of small numbers that finds its next member quickly, in plain Python that also compiles.

The first `summaries(size)` words say which of the others have any member.
"""

from collections.abc import MutableSequence
from typing import TypeAlias

Bits: TypeAlias = MutableSequence[int]


def summaries(size: int) -> int:
    return (size >> 10) + 1


def words(size: int) -> int:
    return summaries(size) + (size >> 5) + 1


def lowest_bit(word: int) -> int:
    return (word & -word).bit_length() - 1


def add(bits: Bits, size: int, number: int) -> None:
    bits[summaries(size) + (number >> 5)] |= 1 << (number & 31)
    bits[number >> 10] |= 1 << ((number >> 5) & 31)


def remove(bits: Bits, size: int, number: int) -> None:
    word = summaries(size) + (number >> 5)
    bits[word] &= ~(1 << (number & 31))
    bits[number >> 10] &= ~((bits[word] == 0) << ((number >> 5) & 31))


def next_member(bits: Bits, size: int, least: int) -> int:
    """The smallest member from `least` on, or `size` if there is none."""
    first = summaries(size)
    word = least >> 5
    rest = bits[first + word] >> (least & 31)
    if rest:
        return least + lowest_bit(rest)
    summary = word >> 5
    rest = bits[summary] & (-2 << (word & 31))
    while not rest:
        summary += 1
        if summary == first:
            return size
        rest = bits[summary]
    word = (summary << 5) + lowest_bit(rest)
    return (word << 5) + lowest_bit(bits[first + word])
