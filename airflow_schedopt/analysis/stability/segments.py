"""The map along a ray: which plan to use where."""

from dataclasses import dataclass, replace

import numpy as np

from airflow_schedopt.analysis.stability.question import Question
from airflow_schedopt.analysis.stability.ray import Ray
from airflow_schedopt.analysis.stability.results import Radius, Segment
from airflow_schedopt.analysis.stability.rounding import rounded_down
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.model.schedule import Schedule, Status
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.proofs.nominal import Nominal
from airflow_schedopt.solver.proofs.threshold import OVERTAKEN, Threshold
from airflow_schedopt.solver.schedules import plan_of, same_plan, schedule_of
from airflow_schedopt.solver.search import search

_SHARE_OF_A_QUESTION = 0.3
_SHARE_OF_A_NEW_PLAN = 0.15
_HASTY_SEGMENTS = 3
"""How many more segments may follow once the time is up, so that the map still ends sensibly."""
_CURVE_POINTS = 60


@dataclass(frozen=True)
class _Piece:
    question: Question
    schedule: Schedule


class Mapper:
    def __init__(
        self, nominal: Nominal, threshold: Threshold, ray: Ray, up_to: float | None, budget: Budget
    ) -> None:
        self._nominal, self._threshold, self._ray = nominal, threshold, ray
        self._up_to, self._budget = up_to, budget

    def run(self) -> tuple[Radius, tuple[Segment, ...]]:
        nominal = self._nominal
        first = Question(
            nominal, self._threshold, self._ray, nominal.plan, nominal.best, up_to=self._up_to
        )
        pieces, hasty = [_Piece(first, nominal.schedule)], 0
        while True:
            question = pieces[-1].question
            self._answer(question)
            hasty += self._budget.spent
            if question.rival is None or question.beaten_at is None or hasty > _HASTY_SEGMENTS:
                return first.radius(), self._segments(pieces)
            change = question.reached if question.met else question.beaten_at
            piece = self._piece(change, question.rival)
            piece = self._from_round_figure(piece, question)
            # Of plans that tie at a boundary, the one that lasts longest takes the segment.
            while len(pieces) > 1 and (longer := self._in_place_of(pieces[-1], piece)):
                piece = longer
                pieces.pop()
            piece.question.learn_from(question)
            pieces.append(piece)

    def _answer(self, question: Question) -> None:
        """A plan with no successor yet may have all the time that is left."""
        while not question.settled:
            question.refine(self._share(_SHARE_OF_A_QUESTION))
            if self._budget.spent or (question.rival and self._budget.remaining > 0):
                return

    def _share(self, fraction: float) -> Budget:
        return self._budget.part(max(0.01, fraction * self._budget.remaining))

    def _piece(self, start: float, plan: Plan) -> _Piece:
        """The best plan at `start`, which is `plan` unless one is shorter."""
        problem = self._ray.at(start)
        best = search(problem, self._share(_SHARE_OF_A_NEW_PLAN), starts=[plan])
        status: Status = "optimal" if best.optimal else "feasible"
        schedule = schedule_of(problem, best.plan)
        schedule = replace(schedule, status=status, lower_bound=float(best.bound))
        # A schedule leaves out members who come too late, and the proof must be about what it says.
        kept = plan_of(problem, schedule)
        question = Question(
            self._nominal, self._threshold, self._ray, kept, best, start, self._up_to
        )
        return _Piece(question, schedule)

    def _from_round_figure(self, piece: _Piece, before: Question) -> _Piece:
        """Move a boundary back to a round figure just before it, if the plan is as good there."""
        start, plan = piece.question.start, piece.question.plan
        kept = self._ray.makespans(before.plan)
        figure = max(before.start, rounded_down(start, kept(start)))
        if figure == start or not before.met or not self._ties(plan, before.plan, figure):
            return piece
        return self._moved(piece, figure) or piece

    def _in_place_of(self, earlier: _Piece, later: _Piece) -> _Piece | None:
        start, plan = earlier.question.start, later.question.plan
        if start >= later.question.start:
            return later
        if not earlier.question.met or not self._ties(plan, earlier.question.plan, start):
            return None
        if (piece := self._moved(later, start)) is None:
            return None
        self._answer(piece.question)
        return piece if piece.question.reached > later.question.start else None

    def _moved(self, piece: _Piece, start: float) -> _Piece | None:
        """None if the plan is another one at `start`, as when a member would come too late."""
        plan = piece.question.plan
        moved = self._piece(start, plan)
        return moved if same_plan(self._ray.problem, moved.question.plan, plan) else None

    def _ties(self, plan: Plan, other: Plan, change: float) -> bool:
        makespans = self._ray.makespans
        return makespans(plan)(change) <= makespans(other)(change) * (1 + OVERTAKEN / 2)

    def _segments(self, pieces: list[_Piece]) -> tuple[Segment, ...]:
        starts = [piece.question.start for piece in pieces]
        drawn_to = self._up_to
        if drawn_to is None:
            drawn_to = 1.5 * starts[-1] or self._nominal.makespan or self._ray.shortest
        points = np.union1d(np.linspace(0, drawn_to, _CURVE_POINTS), starts).tolist()
        segments = []
        for piece, end in zip(pieces, [*starts[1:], self._up_to], strict=True):
            question, makespan = piece.question, self._ray.makespans(piece.question.plan)
            last = question.limit if end is None else min(question.limit, end)
            proved = question.proved and question.reached >= last
            curve = tuple((point, makespan(point)) for point in points)
            segments.append(Segment(question.start, end, piece.schedule, proved, curve))
        return tuple(segments)
