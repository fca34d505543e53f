"""Fits the tree of effects to the recorded runs, from the night down to the cells."""

from dataclasses import dataclass

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints, offsets
from airflow_schedopt.durations.effects import (
    NONE,
    Effects,
    Nodes,
    blank_nodes,
    curve_moment,
    noise_curve,
    noise_curves,
)
from airflow_schedopt.durations.recorded.families import skews_of, toward_siblings
from airflow_schedopt.durations.recorded.groups import Tier
from airflow_schedopt.durations.recorded.jumps import fit_jumps
from airflow_schedopt.durations.recorded.levels import Levels, follow
from airflow_schedopt.durations.recorded.series import (
    FINEST,
    changes,
    counts,
    filled,
    mean_squares,
    medians,
    normal_density,
    tamed,
)
from airflow_schedopt.durations.recorded.spreads import Spreads, spreads_of


@dataclass(frozen=True)
class _Prior:
    """What is believed of a tier's nodes before any run has been seen."""

    spread: tuple[float, float]
    """A usual one, and the standard deviation of its logarithm."""
    hazard: float
    """Each run's chance of a lasting change."""
    trending: float
    jump: float
    growth: float = 0.0
    """The expected slope of a trend. Data grow more often than they shrink."""


_NIGHT = _Prior((0.09, 1.0), hazard=0.02, trending=0.4, jump=0.4, growth=0.006)
_GROUP = _Prior((0.03, 1.3), hazard=0.005, trending=0.05, jump=0.5)
_CELL = _Prior((0.15, 1.2), hazard=0.005, trending=0.03, jump=0.6)
_WILD_CHANGES = 0.08
"""The share of changes that are wild. Each jump makes two, and a new level one."""
_FEWEST_FOR_MODES = 7
_MOST_DOUBT = 0.7
"""Beyond this, a forecast from one run would reach too far to be of use."""
_GUESS = 0.3
"""The spread of the error in a duration that no run has timed."""
_ODD_LOADING = 0.5
"""The variance of the loadings that are not as expected."""


@dataclass(frozen=True, eq=False)
class _Past:
    """The values that a tier's nodes had, as their children inherit them."""

    values: Floats
    wobble: Floats
    """The ordinary noise in them, before their members' own was taken out."""
    shared: Floats
    """The share of the wobble that is in the values."""
    unsure: Floats
    """The variance of the values' errors."""

    def of(self, nodes: Ints) -> "_Past":
        values, wobble = self.values[:, nodes], self.wobble[:, nodes]
        return _Past(values, wobble, self.shared[nodes], self.unsure[nodes])


def fit(tiers: list[Tier]) -> Effects:
    """A cell that was never timed gets a centre of 0."""
    first = offsets(len(tier.work) for tier in tiers)
    nodes, curves = blank_nodes(first[-1]), list(noise_curves())
    runs = len(tiers[0].series)
    past = _Past(np.zeros((runs, 1)), np.zeros((runs, 1)), np.zeros(1), np.zeros(1))
    nearest = np.array([NONE])
    for depth in range(len(tiers) - 1, -1, -1):
        tier, active = tiers[depth], np.flatnonzero(tiers[depth].active)
        prior = _CELL if depth == 0 else _NIGHT if depth == len(tiers) - 1 else _GROUP
        past, nearest, own = past.of(tier.parents), nearest[tier.parents], blank_nodes(len(active))
        own["parent"], own["pool"] = nearest[active], len(curves)
        found, pool = _fit_tier(own, tier, past.of(active), prior)
        curves.append(pool)
        nodes[first[depth] + active], nearest[active] = own, first[depth] + active
        past.values[:, active], past.wobble[:, active] = found.values, found.wobble
        past.shared[active], past.unsure[active] = found.shared, found.unsure
    return Effects(nodes, np.array(curves))


def _fit_tier(nodes: Nodes, tier: Tier, above: _Past, prior: _Prior) -> tuple[_Past, Floats]:
    """Fill in the tier's active nodes. Returns their past, and the curve of their pool of jumps."""
    series, noise = (tier.series * ~tier.lone)[:, tier.active], tier.noise[tier.active]
    weights = tier.weights[tier.active]
    parents = np.unique(tier.parents[tier.active], return_inverse=True)[1]
    loadings = _loadings(series, above, tier.waits[tier.active], weights)
    own, seen = series - loadings * above.values, counts(series)
    # The parent took up some of each child's noise, and is predicted without it.
    hidden = loadings**2 * above.unsure

    levels, spreads = _levels_and_spreads(own, noise, parents, prior)
    gaps = own - levels.path
    pool = fit_jumps(nodes, gaps, spreads.freaks, weights, prior.jump)

    variances = spreads.typical**2
    shared, ordinary = variances / (variances + noise), ~np.isnan(own) - spreads.freaks
    wobble, variances = ordinary * filled(gaps), variances + hidden
    centres, errors = levels.next, levels.error.clip(max=1) * variances
    if prior is not _NIGHT:
        # Many of these are added up, so their means matter more than their medians.
        excess = (ordinary * np.expm1((shared * filled(gaps)).clip(max=5))).sum(axis=0)
        centres = centres + np.log1p(excess / ordinary.sum(axis=0).clip(1))
    guessed = _GUESS**2 * (seen == 0) * (prior is _CELL)
    skews = np.zeros(len(nodes))
    if prior is _CELL:
        pulled, errors = toward_siblings(centres, errors, parents, seen > 0)
        skews = skews_of(filled(gaps - pulled + centres) / spreads.typical, ordinary, parents)
        centres, errors = pulled, np.where(seen > 0, errors, guessed)
    nodes["loading"] = loadings
    # Only the part that grows with the spread is as doubtful as the spread.
    doubts = (
        spreads.doubt.clip(max=_MOST_DOUBT)
        * (variances - hidden)
        / (variances + levels.doubt + guessed)
    )
    nodes["curve"] = noise_curve(skews, doubts)
    if prior is not _NIGHT:
        plain = np.sqrt(variances + errors), np.ones(len(nodes))
        centres = centres - np.log(curve_moment(noise_curves(), nodes["curve"], *plain))
    nodes["centre"] = np.where(seen > 0, centres, 0.0)
    nodes["spread"] = np.sqrt(variances + errors + levels.doubt)

    values = loadings * above.values + levels.path + filled(gaps) - (1 - shared) * wobble
    inherited = loadings * above.wobble
    both = np.square(inherited).sum(axis=0), np.square(wobble).sum(axis=0)
    kept = (above.shared * both[0] + shared * both[1]) / (both[0] + both[1]).clip(1e-12)
    return _Past(values, inherited + wobble, kept, shared * noise), pool


def _levels_and_spreads(
    series: Floats, noise: Floats, parents: Ints, prior: _Prior
) -> tuple[Levels, Spreads]:
    """Each needs the other, so start with rough spreads that need no level."""
    seen = counts(series)
    moves, never = changes(series), np.zeros(len(seen), np.bool_)
    # Successive changes share a value, and so say less than their number.
    freedom = 0.7 * (seen - 1).clip(0)
    rough = spreads_of(moves, freedom, noise, parents, prior.spread, _WILD_CHANGES, never)
    variances = np.square(rough.typical * np.exp(rough.doubt / 2)) + noise + FINEST**2

    # With two modes, half of the changes are wild, but most values are still near the median.
    apart = np.abs(series - medians(series))
    near = np.square(2 * medians(apart)) + FINEST**2
    far = np.count_nonzero(np.square(apart) > 9 * near, axis=0)
    modes = (seen >= _FEWEST_FOR_MODES) & (far > 1)
    variances = np.where(modes & (near < variances / 2), near, variances)
    jumps = np.maximum(rough.freaks.sum(axis=0) / 2, modes * np.minimum(far, _turns(moves, near)))
    freaks = (0.03 + (jumps - 1).clip(0) / seen.clip(1)).clip(max=0.4)

    levels = follow(series, variances, freaks, prior.hazard, prior.trending, prior.growth)
    freedom = (seen - levels.fitted).clip(0)
    gaps = (series - levels.path) * np.sqrt(seen / freedom.clip(0.5))
    return levels, spreads_of(gaps, freedom, noise, parents, prior.spread, rough.rate / 2, modes)


def _turns(moves: Floats, variances: Floats) -> Floats:
    """How often each series went far away and came back."""
    return np.asarray(np.count_nonzero(np.square(moves) > 4.5 * variances, axis=0) / 2)


def _loadings(series: Floats, above: _Past, waits: Flags, weights: Floats) -> Floats:
    """How strongly each follows its parent: 1 for work and 0 for waits, unless runs disagree."""
    expected = np.where(waits, 0.0, 1.0)
    moves = filled(changes(np.where(np.isnan(series), np.nan, above.wobble)))
    unexplained = above.values + (1 - above.shared) * above.wobble
    rest = tamed(changes(series - expected * unexplained))
    leverage = np.square(moves).sum(axis=0) + 1e-9
    slopes = (filled(rest) * moves).sum(axis=0) / leverage
    freedom = counts(rest)
    left = freedom * mean_squares(rest - slopes * moves) + mean_squares(rest) + FINEST**2
    errors = np.where(freedom > 1, 1.5 * left / freedom.clip(1) / leverage, 1e6)
    ratios = normal_density(slopes, errors + _ODD_LOADING) / normal_density(slopes, errors)
    odd = np.full(len(slopes), 0.1)
    for _ in range(5):
        share = (odd @ weights / weights.mean() + 0.5) / (len(odd) + 5)
        odd = share * ratios / (share * ratios + 1 - share)
    shift = odd * slopes * _ODD_LOADING / (_ODD_LOADING + errors)
    return np.asarray((expected + above.shared * shift).clip(0, 3))
