"""Figures without the dust that allowances for rounding leave on them."""

import math

from airflow_schedopt.analysis.stability.results import Radius

_DIGITS = 7


def tidy(value: float, scale: float) -> float:
    """The round figure within a billionth of `scale` of a value, or the value itself."""
    nearest = round(value, _places(scale))
    return nearest if abs(nearest - value) <= 1e-9 * scale else value


def rounded_down(value: float, scale: float) -> float:
    """To about a ten-millionth of `scale`, so that a tie at zero gives a radius of 0."""
    places = _places(scale)
    nearest = round(value, places)
    return nearest if nearest <= value else round(nearest - 10.0**-places, places)


def radius_of(reached: float | None, beaten_at: float | None, scale: float) -> Radius:
    """`reached` is None when the plan is not proved even with no change."""
    if reached is None:
        return Radius("unproven", 0.0, beaten_at)
    return Radius("proved", rounded_down(reached, scale), beaten_at)


def _places(scale: float) -> int:
    return _DIGITS - math.floor(math.log10(scale)) if scale > 0 else _DIGITS
