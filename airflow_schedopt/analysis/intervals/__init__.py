"""The analysis of durations that are only known to lie within ranges.

The listing holds plans with their makespans as expressions. It drops a plan that is longer at the
minima than some plan is at the maxima, merges plans with the same expression, and drops a plan if
each chain of another is nowhere longer than one of its own. Witnesses are found by timing the list
at random points and corners, then by local search.
"""

from airflow_schedopt.analysis.intervals.analyse import intervals, warm_up

__all__ = ["intervals", "warm_up"]
