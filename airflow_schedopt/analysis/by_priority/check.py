"""Whether kept priorities are still the ones to use."""

from dataclasses import dataclass, replace

from airflow_schedopt.analysis.by_priority import plans
from airflow_schedopt.analysis.by_priority.causes import explain
from airflow_schedopt.analysis.by_priority.drift import drift_of, without_noise
from airflow_schedopt.analysis.by_priority.regret import Tolerance, regret
from airflow_schedopt.analysis.check_result import CheckResult, DeliverableCheck, Verdict
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.dispatch.evaluator import Evaluator
from airflow_schedopt.dispatch.search import search
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.model.gain import AIM_IN_WORDS
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.model.words import percent

_SHARE_TO_SEARCH = 0.3
"""Most checks find nothing, and a gain beyond the tolerance shows early."""
_PATIENCE = 0.5


@dataclass(frozen=True)
class PriorityCheck(CheckResult):
    """Its makespans are at mean durations, and its regrets are of the project's aim."""

    def _verdict_in_words(self) -> str:
        assert self.gain is not None
        gain, span = self.gain, self.clock.span
        expected = f"expected {AIM_IN_WORDS[gain.aim]}"
        if self.verdict == "unstable":
            return (
                f"The priorities are unstable: others cut the {expected} from "
                f"{span(gain.current)} to {span(gain.planned)}."
            )
        today = f"The {expected} is {span(gain.current)}."
        tolerance = f"the tolerance of {percent(self.tolerance)}"
        if self.verdict == "stable":
            margin = "" if self.max_regret == 0 else f" by more than {tolerance}"
            return f"The priorities are stable: none are better{margin}. {today}"
        margin = "" if self.better_schedule is None else f" that clearly gain more than {tolerance}"
        return f"No better priorities were found{margin}. {today}"

    def _deadline_in_words(self) -> str:
        assert self.gain is not None
        chance = self.gain.end.current.miss_probability
        if self.deadline is None or chance is None or not is_likely(chance):
            return ""
        deadline = f"the deadline of {self.clock.span(self.deadline)}"
        if self.gain.samples is None and chance == 1:
            return f"They miss {deadline}."
        return f"They will probably miss {deadline}."


def is_likely(chance: float | None) -> bool:
    return chance is not None and chance > 0.5


def check_priorities(
    project: Project,
    schedule: Schedule,
    tolerance: Tolerance,
    budget: Budget,
    solved_from: Project | None,
) -> CheckResult:
    evaluator = Evaluator(project, Durations.of(project, seed=budget.seed))
    kept = plans.priorities_of(evaluator, schedule)
    seconds = _SHARE_TO_SEARCH * budget.seconds
    searching = plans.leaving_time(evaluator, budget).part(seconds)
    found = search(evaluator, searching, seconds, kept=kept, patience=_PATIENCE)
    fresh = plans.fresh_samples(evaluator, budget)
    ours = theirs = evaluator.score(kept, fresh)
    better = None
    differs = (found.priorities != kept).any()
    if differs and (rival := evaluator.score(found.priorities, fresh)).beats(ours):
        theirs, better = rival, plans.handed_out(evaluator, found, fresh, budget, schedule)

    bound = found.bound or (ours if found.proved else None)
    timed = plans.timed(evaluator, kept)
    drift = drift_of(project, schedule, timed)
    beaten = tolerance.is_exceeded(ours, theirs)
    if beaten and project.recorded:
        pooled = without_noise(evaluator, drift, fresh)
        beaten = tolerance.is_exceeded(
            *(evaluator.score(p, pooled) for p in (kept, found.priorities))
        )
    verdict: Verdict = "unproven"
    if beaten:
        verdict = "unstable"
    elif bound is not None and not tolerance.is_exceeded(ours, bound):
        verdict = "stable"
    rivals = found.priorities if verdict == "unstable" else None
    causes, changed = explain(evaluator, schedule, drift, solved_from, kept, rivals)
    gain = plans.gain_of(evaluator, ours, theirs)
    ends = {job.id: job.end for job in timed.jobs}
    deliverables = tuple(
        DeliverableCheck(job.id, job.deadline, ends[job.id], is_likely(chance), chance)
        for job, shift in zip(project.deliverables, gain.deliverables, strict=True)
        for chance in [shift.current.miss_probability]
    )
    best_makespan = (better or timed).makespan
    proof = found if better or not differs else replace(found, proved=False)
    return PriorityCheck(
        verdict=verdict,
        makespan=timed.makespan,
        best_makespan=best_makespan,
        lower_bound=plans.least_makespan(evaluator, proof, best_makespan),
        regret=regret(ours, theirs),
        max_regret=None if bound is None else regret(ours, bound),
        better_schedule=better,
        causes=tuple(cause.text for cause in causes),
        reasons=tuple(sorted({cause.key for cause in causes})),
        changed=changed,
        misses_deadline=is_likely(gain.end.current.miss_probability)
        or any(deliverable.misses_deadline for deliverable in deliverables),
        deadline=project.deadline,
        tolerance=tolerance.fraction,
        min_gain=tolerance.min_gain,
        clock=project.clock,
        deliverables=deliverables,
        gain=gain,
    )
