"""Whether other priorities beat the kept ones by more than a tolerance."""

from dataclasses import dataclass

from airflow_schedopt.compute.arrays import PRECISION
from airflow_schedopt.dispatch.aim import Score

_LEAST_LATENESS = 0.2
"""Of the horizon. Halving a trace of lateness is not worth an alert."""
_DEADLINES_SAVED = 0.5
"""By which one deadline's chance of a miss falls, and the expected number of misses too."""


@dataclass(frozen=True)
class Tolerance:
    fraction: float
    min_gain: float = 0.0

    def is_exceeded(self, kept: Score, rival: Score) -> bool:
        """Beyond chance, on the same samples. A deadline that is saved counts however narrowly."""
        if not rival.beats(kept):
            return False
        late = kept.estimate(kept.lateness - rival.lateness).least()
        sooner = kept.estimate(kept.finish - rival.finish).least()
        saved = kept.estimate(kept.misses - rival.misses).least()
        saved = min(saved, float((kept.miss_chances - rival.miss_chances).max()))
        least = self.min_gain + PRECISION * kept.horizon
        return (
            late > max(least, self.fraction * _lateness_scale(rival) * (1 + PRECISION))
            or sooner > max(least, self.fraction * rival.horizon * (1 + PRECISION))
            or (late > least and saved >= _DEADLINES_SAVED)
        )


def regret(kept: Score, rival: Score) -> float | None:
    """The larger of the shares of lateness and of time that the rival saves."""
    if not rival.beats(kept):
        return 0.0
    if rival.horizon <= 0:
        return None
    late = kept.expected(kept.lateness - rival.lateness) / _lateness_scale(rival)
    return max(late, kept.expected(kept.finish - rival.finish) / rival.horizon)


def _lateness_scale(score: Score) -> float:
    return max(score.expected(score.lateness), _LEAST_LATENESS * score.horizon)
