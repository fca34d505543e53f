"""A cause, and the words that causes share."""

from collections.abc import Sequence
from typing import NamedTuple


class Cause(NamedTuple):
    key: str
    """The same from one check to the next, for as long as the cause is."""
    text: str
    weight: float = 0.0
    """The time it accounts for, where that is known."""


def listing(names: Sequence[str], most: int = 4) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def named(noun: str, names: Sequence[str]) -> str:
    return f"{noun}{'' if len(names) == 1 else 's'} {listing(names)}"
