"""What both kinds of branch and bound offer."""

from typing import Protocol

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.solver.teams.instance import Solution


class ExactSearch(Protocol):
    def restart(self, head: Floats, tail: Floats, prices: Floats) -> None:
        """Go back to the root, as is needed before the threshold may rise."""

    def explore(self, threshold: float, effort: int, found: Solution) -> int:
        """Go on looking for a plan shorter than `threshold`, and say what happened.

        A unit of effort is about a tenth of a microsecond. A plan that is found may miss the
        threshold by a little, so the caller times it.
        """
