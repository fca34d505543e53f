"""Holds past forecasts against what then happened."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from airflow_schedopt.watching.records import Night

_RECENT = 10
_TOO_MANY = 5
"""If one night in 20 falls beyond each end of the range, as it should, then 5 of 10 fall beyond the
same end about once in 8,000 times. If one in 10 does, it is once in 300."""
_MANY_NEEDLESS = 3


@dataclass(frozen=True)
class Accuracy:
    """Of each night's first forecast, the only one whose moment the night's course cannot pick."""

    nights: int
    by_p50: int
    by_p95: int
    doubt: str | None
    """Says that the forecasts have stopped being right, if they have."""
    needless: str | None = None
    """Says that warnings often come on nights that end well, if they do."""

    @classmethod
    def of(cls, nights: Sequence[Night]) -> Self:
        """`nights` come oldest first. Only those that were forecast and landed count."""
        pairs = [
            (night.forecasts[0], night.status.ended)
            for night in nights
            if night.forecasts and night.status.state == "success" and night.status.ended
        ]
        recent = pairs[-_RECENT:]
        later = sum(end > forecast.p95 for forecast, end in recent)
        earlier = sum(end < forecast.p5 for forecast, end in recent)
        doubt = None
        if max(later, earlier) >= _TOO_MANY:
            side, effect = (
                ("later", "warnings may come too late")
                if later >= earlier
                else ("earlier", "warnings may be false")
            )
            doubt = (
                f"This DAG's forecasts have stopped being right: on {max(later, earlier)} of the "
                f"last {len(recent)} nights it landed {side} than their whole range, so {effect}."
            )
        return cls(
            nights=len(pairs),
            by_p50=sum(end <= forecast.p50 for forecast, end in pairs),
            by_p95=sum(end <= forecast.p95 for forecast, end in pairs),
            doubt=doubt,
            needless=_needless(nights),
        )


def _needless(nights: Sequence[Night]) -> str | None:
    """Right forecasts do this too, where the usual chance of a miss is near `max_miss`."""
    recent = [night for night in nights if night.status.state == "success"][-_RECENT:]
    in_time = (night for night in recent if not night.status.is_late)
    warned = sum(any(notice.reason == "late" for notice in night.notices) for night in in_time)
    if warned < _MANY_NEEDLESS:
        return None
    return (
        f"On {warned} of the last {len(recent)} nights this DAG had a warning and still landed in "
        "time. A later deadline or a higher max_miss would warn less often."
    )
