"""The generated nights, and the scoring of forecasts on them."""

import numpy as np
import pytest

from benchmarks import nights, tonight


@pytest.mark.parametrize("family", nights.FAMILIES)
def test_fresh_nights_are_all_the_night_after_the_history(family):
    typical = np.array([0.0, *range(1, 40)])
    history, fresh = nights.nights(family, typical, 5, 2000, np.random.default_rng(0))
    assert history.shape == (5, 40) and not fresh[:, 0].any()
    assert np.median(fresh[:1000, 1:]) == pytest.approx(np.median(fresh[1000:, 1:]), rel=0.05)


def test_warnings_are_compared_at_one_rate_of_false_alarms(capsys):
    def trial(end, chance):
        return tonight.Trial(0, 0, [tonight.HalfTime(end, 0, 0, 0, 0)], [chance], [0.0])

    on_time = [trial(0.8 + k / 100, k / 100) for k in range(20)]
    tonight._report_warnings([*on_time, trial(1.2, 0.9), trial(1.1, 0.0)])
    lines = capsys.readouterr().out.splitlines()
    assert "| Chance of a miss | 0.18 | 5.0% | 50% | 42% |" in lines
    assert "| Timer | 0.98 | 5.0% | 100% | 2% |" in lines
