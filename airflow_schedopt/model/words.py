"""Percentages, counts and names, worded alike in messages, terminals and pages."""

import math
from collections.abc import Callable, Sequence


def up(value: float) -> int:
    return math.ceil(value - 1e-6)


def down(value: float) -> int:
    return math.floor(value + 1e-6)


def percent(fraction: float) -> str:
    """To three digits, and never a 0% or a 100% that is not one."""
    return ">99.9%" if 0.999 < fraction < 1 else _percent(fraction, round)


def chance(fraction: float, samples: int | None) -> str:
    """A sampled chance is never called 0% or 100%: it is given the limit that the samples show."""
    if samples is None or 0 < fraction < 1:
        return percent(fraction)
    unseen = max(0.001, min(0.5, 3 / samples))
    return f"<{percent_at_most(unseen)}" if fraction == 0 else f">{percent_at_least(1 - unseen)}"


def percent_at_most(fraction: float) -> str:
    """Rounded up, so that a proved limit stays true."""
    return _percent(fraction, up)


def percent_at_least(fraction: float) -> str:
    """Rounded down, so that a proved margin stays true."""
    return _percent(fraction, down)


def _percent(fraction: float, rounded: Callable[[float], int]) -> str:
    if fraction < 1e-9:  # What arithmetic leaves of a zero.
        return "0%"
    decimals = max(0, -math.floor(math.log10(fraction)))
    text = f"{rounded(fraction * 10 ** (decimals + 2)) / 10**decimals:,.{decimals}f}"
    return f"{text.rstrip('0').rstrip('.') if decimals else text}%"


def count(number: int, noun: str) -> str:
    return f"{number:,} {_plural(noun, number)}"


def named(noun: str, names: Sequence[str]) -> str:
    """Such as `jobs a and b`."""
    return f"{_plural(noun, len(names))} {listing(names, last=' and ')}"


def _plural(noun: str, number: int) -> str:
    return noun if number == 1 else f"{noun}s"


def listing(names: Sequence[str], most: int = 4, *, last: str = ", ") -> str:
    """At most so many entries, of which the last counts any others. `last` comes before it."""
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1:,} more"
    return f"{', '.join(names[:-1])}{last}{names[-1]}" if len(names) > 1 else "".join(names)


def shortened(text: str, most: int, mark: str = "…") -> str:
    """Cut the middle, since generated ids mostly differ at their ends."""
    if len(text) <= most:
        return text
    room = most - len(mark)
    return f"{text[: room - room // 2]}{mark}{text[len(text) - room // 2 :]}"
