"""Which jobs run at all. Branches, narrower maps and retries make patterns, so a sample takes
its pattern whole from one recorded run."""

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints

_FEWEST_ROWS = 64
_STREAK, _TOO_UNLIKELY = 3, 0.004
"""A streak of at least this many runs is a lasting change if its chance was below that."""
_CONTRADICTED, _UNLIKE = 0.003, 0.7
"""What is left of a run's weight if tonight took another branch, and if it only differs."""


def skips_of(times: Floats) -> Flags:
    """Equally likely rows by columns: the recorded runs, as often as makes enough rows."""
    seen, skipped = ~np.isnan(times), times == 0
    some = np.flatnonzero(skipped.any(axis=0))
    skipped[:, some] = _as_of_late(
        _with_gaps_filled(skipped[:, some], seen[:, some]), seen[:, some]
    )
    return np.repeat(skipped, -(-_FEWEST_ROWS // len(times)), axis=0)


def given_tonight(skipped: Flags, dags: Ints, known: Flags, tonight: Flags) -> Flags:
    """Give each DAG the rows that agree with which of its jobs have run, and which were skipped."""
    found, rows = skipped.copy(), len(skipped)
    varies = skipped.any(axis=0) & ~skipped.all(axis=0)
    for dag in np.unique(dags[varies & known]):
        behind, ahead = (np.flatnonzero(varies & (dags == dag) & side) for side in (known, ~known))
        # A branch shows as jobs that always ran together, or never did.
        open_choices = {_choice(skipped[:, column]) for column in ahead}
        logs = np.zeros(rows)
        for unlike in np.unique(skipped[:, behind] != tonight[behind], axis=1).T:
            logs += unlike * np.log(_CONTRADICTED if _choice(unlike) in open_choices else _UNLIKE)
        weights = np.cumsum(np.exp(logs - logs.max()))
        chosen = np.searchsorted(weights, (np.arange(rows) + 0.5) / rows * weights[-1])
        found[:, ahead] = skipped[np.ix_(chosen, ahead)]
    return found


def _choice(pattern: Flags) -> bytes:
    return bytes((pattern != pattern[0]).tobytes())


def _with_gaps_filled(skipped: Flags, seen: Flags) -> Flags:
    """The runs that did not time a job take turns through those that did."""
    timed = np.argsort(~seen, axis=0, kind="stable")
    turns = (np.cumsum(~seen, axis=0) - 1) % seen.sum(axis=0)
    return np.where(
        seen, skipped, np.take_along_axis(skipped, np.take_along_axis(timed, turns, 0), 0)
    )


def _as_of_late(skipped: Flags, seen: Flags) -> Flags:
    """A job that has lately always run, or never, against all its earlier habit, goes on so."""
    columns = np.arange(skipped.shape[1])
    last = skipped[len(seen) - 1 - seen[::-1].argmax(axis=0), columns]
    same = (skipped == last) & seen
    lately = np.logical_and.accumulate((same | ~seen)[::-1], axis=0)[::-1]
    streak = (lately & seen).sum(axis=0)
    habit = ((same & ~lately).sum(axis=0) + 0.5) / ((seen & ~lately).sum(axis=0) + 1)
    return np.where((streak >= _STREAK) & (habit**streak < _TOO_UNLIKELY), last, skipped)
