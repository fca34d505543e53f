"""How much each series varies on an ordinary night, learned also from the series like it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints
from airflow_schedopt.durations.recorded.series import (
    counts,
    filled,
    jump_density,
    normal_density,
    sums_by,
)

_LOGS = np.linspace(np.log(0.005), np.log(1.6), 21)
"""The spreads that are weighed against each other."""
_QUADRATURE = (1 / 6, -(3**0.5)), (2 / 3, 0.0), (1 / 6, 3**0.5)
"""Three points that stand for a normal distribution (Gauss and Hermite)."""
_SECOND_MODE, _ODDS_OF_TWO = 0.25, 0.3
"""The share of values that a second mode is expected to have, and the odds that there is one."""
_ROUNDS = 12
"""Of pooling. It takes this many for a family of equal spreads to agree on one."""
_BLUR = 0.12
"""How far the logarithms of two siblings' spreads differ at least."""
_PRIOR_VALUES = 20
"""What the expected share of jumps counts for, in values."""
_PRIOR_SERIES = 2.0
"""What a wider belief counts for, in series, beside the evidence of a series' siblings."""


@dataclass(frozen=True, eq=False)
class Spreads:
    typical: Floats
    doubt: Floats
    """The standard deviation of a spread's logarithm."""
    freaks: Floats
    """Runs by series: the chance that a value was a jump rather than ordinary noise."""
    rate: float
    """The share of all values that jump."""


def spreads_of(
    deviations: Floats,
    freedom: Floats,
    noise: Floats,
    parents: Ints,
    prior: tuple[float, float],
    rate: float,
    modes: Flags,
) -> Spreads:
    """Each series has `freedom` degrees of it, and `noise` that is no part of its spread.

    The `prior` is a usual spread, and the standard deviation of its logarithm. The `rate` is the
    expected share of values that jump, except in the series that may have two `modes`.
    """
    seen, gaps = ~np.isnan(deviations), filled(deviations).astype(np.float32)
    wild, sizes = jump_density(gaps), counts(deviations)

    def evidence(usual: Floats) -> tuple[Floats, Floats]:
        """For one mode, and for two."""
        one = (np.log(usual + rate * (wild - usual)) * seen).sum(axis=0)
        two, mixed = np.full(len(one), -np.inf), usual[:, modes]
        mixed += _SECOND_MODE * (wild[:, modes] - mixed)
        two[modes] = (np.log(mixed) * seen[:, modes]).sum(axis=0) + np.log(_ODDS_OF_TWO)
        return one, two

    def density(logs: Floats) -> Floats:
        return normal_density(gaps, (np.exp(2 * logs) + noise).astype(np.float32))

    logs = np.array([np.logaddexp(*evidence(density(log))) for log in _LOGS])
    logs *= freedom / sizes.clip(1)
    belief = _pooled(np.exp(logs - logs.max(axis=0)), parents, prior)
    centre = _LOGS @ belief
    doubt = np.sqrt((_LOGS**2 @ belief - centre**2).clip(0))

    usual = np.sum([chance * density(centre + score * doubt) for chance, score in _QUADRATURE], 0)
    one, two = evidence(usual)
    odds, bimodal, found = seen * wild / usual, np.exp(two - np.logaddexp(one, two)), rate
    for _ in range(8):
        rare = _chances(odds, found) * (1 - bimodal)
        found = float(rare.sum() + _PRIOR_VALUES * rate) / (int(sizes.sum()) + _PRIOR_VALUES)
    return Spreads(np.exp(centre), doubt, rare + bimodal * _chances(odds, _SECOND_MODE), found)


def _chances(odds: Floats, rate: float) -> Floats:
    return np.asarray(rate * odds / (rate * odds + 1 - rate))


def _pooled(likelihoods: Floats, parents: Ints, prior: tuple[float, float]) -> Floats:
    """Empirical Bayes: a series' prior is what its siblings, and then all others, seem to have."""
    usual, doubt = prior
    # Student's t, so that a few runs can overrule it.
    first = _shares((1 + np.square((_LOGS - np.log(usual)) / doubt) / 6)[:, None] ** -3.5)
    belief = _shares(likelihoods * first)
    # A family of a thousand says little more about other families than one of ten.
    votes = 1 / np.sqrt(np.bincount(parents)[parents])
    for _ in range(_ROUNDS):
        blurred = _blur() @ belief
        others = (blurred @ votes)[:, None] - blurred * votes
        wider = _shares(others.clip(0) + _PRIOR_SERIES * first)
        siblings = sums_by(parents, blurred)[:, parents] - blurred
        belief = _shares(likelihoods * (siblings.clip(0) + _PRIOR_SERIES * wider))
    return belief


@cache
def _blur() -> Floats:
    return _shares(np.exp(-0.5 * np.square((_LOGS[:, None] - _LOGS) / _BLUR)))


def _shares(masses: Floats) -> Floats:
    return np.asarray(masses / masses.sum(axis=0))
