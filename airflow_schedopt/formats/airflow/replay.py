"""Runs each recorded night through the scheduler's rule, and compares with what it really took."""

from collections import defaultdict
from statistics import fmean, median

from airflow_schedopt.dispatch.schedules import Scheduler
from airflow_schedopt.dispatch.weights import current_priorities
from airflow_schedopt.formats.airflow.nights import Night
from airflow_schedopt.formats.airflow.places import Place
from airflow_schedopt.formats.airflow.starts import is_on_time
from airflow_schedopt.formats.airflow.study import Study
from airflow_schedopt.model.origin import Replay
from airflow_schedopt.model.problems import listed
from airflow_schedopt.model.project import Project

TOLERANCE = 0.1


def replay(study: Study, project: Project) -> Replay | None:
    """None when no night says how long it took."""
    errors = _errors(study, project)
    if not errors:
        return None
    typical = {dag_id: median(abs(error) for error in own) for dag_id, own in errors.items()}
    off = {
        dag_id: round(error if fmean(errors[dag_id]) > 0 else -error, 3)
        for dag_id, error in typical.items()
        if error > TOLERANCE
    }
    cause = _cause(study, max(off.values(), key=abs) < 0, list(off)) if off else None
    return Replay(round(fmean(typical.values()), 3), off, cause)


def _errors(study: Study, project: Project) -> dict[str, list[float]]:
    history, scheduler = study.history, Scheduler(project)
    asked = [dag_id for dag_id, about in history.origin.dags.items() if not about.neighbour]
    today = current_priorities(project)
    ids = {place: study.job_id(place) for place in study.jobs}

    def misfits(night: Night) -> int:
        return sum(
            (dag_id, 1) not in night.runs or not is_on_time(history, night, (dag_id, 1))
            for dag_id in asked
        )

    timed = [number for number, run in enumerate(project.runs) if run.end is not None]
    # The project has every DAG on time, so the nights most like that are the test of it.
    fewest = min((misfits(history.nights[number]) for number in timed), default=0)
    errors: dict[str, list[float]] = defaultdict(list)
    for number in timed:
        night, recorded = history.nights[number], project.runs[number]
        if misfits(night) > fewest + len(asked) // 20:
            continue
        then = {
            job_id: each.priority_weight
            for place, job_id in ids.items()
            if (each := place.instance(night)) and each.priority_weight is not None
        }
        ends = scheduler.play(today | then, number).end
        for dag_id in asked:
            about = history.origin.dags[dag_id]
            if history.origin.joint:
                real, replayed = recorded.ends.get(dag_id), ends[project.job_index[dag_id]]
            else:
                real, replayed = recorded.end, max(ends)
            if real is not None:
                length = real - (about.offset if about.started_by == "timetable" else 0.0)
                # A run of a few seconds is not off by a third for one loop of the scheduler.
                least = study.pace.patience / TOLERANCE
                errors[dag_id].append((replayed - real) / max(length, least))
    return errors


def _cause(study: Study, too_short: bool, off: list[str]) -> str:
    history, limits = study.history, study.limits
    pools = {task.pool_name for dag_id in off for task in history.dags[dag_id].tasks.values()}
    shrunk = [
        name
        for name in sorted(pools & history.pools.keys())
        if 0 <= history.pools[name].slots < limits.pool_peaks.get(name, 0)
    ]
    guessed = [study.job_id(p) for p, job in study.jobs.items() if job.guessed and p.dag in off]
    removed = [
        study.task_id(Place(dag_id, task=task_id))
        for dag_id in off
        for run in history.runs_of(dag_id)
        for task_id in run.tasks.keys() - history.dags[dag_id].tasks.keys()
    ]
    overlaps = sum(night.end > night.until + study.pace.patience for night in history.nights)
    causes = [
        (
            too_short and limits.rivals,
            f"other DAGs took slots in the same pools ({listed(limits.rivals, 4)}); import them "
            "too, with --with-neighbours",
        ),
        (too_short and pools - history.pools.keys(), "the sizes of the pools could not be read"),
        (not too_short and shrunk, f"more slots were in use than {listed(shrunk, 4)} has today"),
        (too_short and 2 * overlaps >= len(history.nights), "each night's runs overlap the next's"),
        (
            too_short and limits.unexplained,
            f"tasks waited although {listed(limits.unexplained, 4)} seems to have had room: it "
            "was smaller then, or parallelism or DAGs that this login cannot see held them back",
        ),
        (too_short and removed, f"tasks have been removed since ({listed(sorted({*removed}), 4)})"),
        (guessed, f"some durations are guesses ({listed(guessed, 4)})"),
        (study.pace.uneven, "some tasks waited far longer for a worker than most do"),
    ]
    otherwise = "the scheduler started tasks in another order, as its delays and ties allow"
    return next((cause for applies, cause in causes if applies), otherwise)
