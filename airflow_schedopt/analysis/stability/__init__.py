"""How far durations may move before a plan should change.

On a large project, jobs take turns, most fragile first, through steps of rising cost:

1. One backward pass gives every job's slack, and a first `proved_until` from the bound with no
   change.
2. Paths and load, at the prices found with no change, lengthen it without a search.
3. A search at `proved_until` lengthens it further, and is kept up only while it helps.
4. A search from the kept plan at a large change, then at the earliest defeat so far, gives
   `beaten_at`: the first point found at which that rival wins. This takes most of the time.

Each new segment of a map takes the best plan at its start. If the next segment's plan ties with it
there and holds throughout, that one takes both segments.
"""

from airflow_schedopt.analysis.stability.measure import stability

__all__ = ["stability"]
