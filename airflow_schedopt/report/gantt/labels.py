"""Fits names into bars. No font is at hand, so widths are estimates for a sans-serif of 11 px."""

import re
import unicodedata
from functools import cache

from airflow_schedopt.model.words import shortened

LINE_PIXELS = 13
_FEWEST_LETTERS = 9
_FEWEST_IN_A_LINE = 5
_QUALIFIERS = re.compile(r"^(?:\w+\.){1,2}(?=[A-Za-z]\w{4})")
"""As in dbt's `model.shop.orders`, or before a task in a group."""
_BREAK = re.compile(r"(?<=[ _./:-])")


def fitted(name: str, width: float, height: float) -> tuple[str, ...]:
    """The name on one line or two, shortened if need be. Nothing if too little of it would show."""
    if height < LINE_PIXELS - 1 or width < 5:
        return ()
    if _pixels(name) > width:
        name = _QUALIFIERS.sub("…", name)
    if _pixels(name) <= width:
        return (name,)
    if height >= 2 * LINE_PIXELS + 2 and len(parts := _BREAK.split(shortened(name, 120))) > 1:
        splits = [("".join(parts[:cut]), "".join(parts[cut:])) for cut in range(1, len(parts))]
        pair = min(splits, key=lambda lines: max(map(_pixels, lines)))
        fewest = _FEWEST_IN_A_LINE if len(name) < 3 * _FEWEST_LETTERS else _FEWEST_LETTERS
        lines = tuple(_shortened(line.strip(" _"), width, fewest) for line in pair)
        if all(lines):
            return lines
    line = _shortened(name, width, _FEWEST_LETTERS)
    return (line,) if line else ()


def _shortened(text: str, width: float, fewest: int) -> str:
    if _pixels(text) <= width:
        return text
    lengths = range(min(len(text), int(width / 4.5)), fewest - 1, -1)
    # A word is known by its beginning, and a generated id by its end.
    shorter = (f"{text[: n - 1]}…" if text.isalpha() else shortened(text, n) for n in lengths)
    return next((line for line in shorter if _pixels(line) <= width), "")


def _pixels(text: str) -> float:
    return sum(map(_letter_pixels, text))


@cache
def _letter_pixels(letter: str) -> float:
    if letter in "mwMW…@%" or unicodedata.east_asian_width(letter) in "WF":
        return 10.5
    if letter in "fijlrtI .,:;/-()":
        return 3.4
    return 7.7 if letter.isupper() else 6.1
