"""The sentences and the key figures with which a page opens."""

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.feasibility import is_late
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.words import count, percent, percent_at_least, percent_at_most, up
from airflow_schedopt.report import words
from airflow_schedopt.report.deliverables import landings
from airflow_schedopt.report.findings import Document, Findings
from airflow_schedopt.report.priority_answer import (
    deadline_tiles,
    deadlines_in_words,
    priority_answer,
    priority_tiles,
)
from airflow_schedopt.report.tile import Tile, Tone

_VERDICT_TONES: dict[str, Tone] = {"stable": "good", "unstable": "bad", "unproven": "warn"}


def answer(findings: Findings) -> str:
    project, schedule = findings.project, findings.schedule
    ends = _ends(project, schedule.makespan)
    if all(job.state == "done" for job in schedule.jobs):
        return f"All the work is done. It ended {ends}."
    if project.dispatch == "priority":
        return priority_answer(findings)
    opening = "The work ends" if findings.risk is None else "With mean durations the work ends"
    sentences = [f"{opening} {ends}, {_closeness(findings)}.", _holding(findings), _miss(findings)]
    dated = [item for item in landings(findings) if item.id is not None]
    sentences.append(deadlines_in_words(dated, project.clock, "deliverables' deadlines"))
    if findings.obstacles:
        sentences.insert(0, "The given plan can no longer run, so this page shows a new one.")
    return " ".join(filter(None, sentences))


def tiles(findings: Findings) -> list[Tile]:
    project, check = findings.project, findings.check
    if project.dispatch == "priority":
        return priority_tiles(findings)
    found = plan_tiles(project, findings.schedule.makespan, findings.lower_bound)
    tolerance = percent(check["tolerance"])
    details = {
        "stable": f"proved within {tolerance} of the best",
        "unstable": f"beaten by more than {tolerance}",
        "unproven": "neither proved nor beaten",
    }
    verdict = findings.verdict
    found.append(Tile("Verdict", verdict.capitalize(), details[verdict], _VERDICT_TONES[verdict]))
    if findings.risk is not None:
        found.append(risk_tile(findings.risk, project))
    elif project.deadline is not None:
        found.append(Tile("Chance of a miss", "Not known", "no duration has a range", "soft"))
    if any(job.deadline is not None for job in project.deliverables):
        found += deadline_tiles(landings(findings), counted=True)
    return found


def plan_tiles(project: Project, makespan: float, bound: float | None) -> list[Tile]:
    clock = project.clock
    if clock.start is None:
        found = [Tile("Makespan", clock.span(makespan), "until the last job ends")]
    else:
        found = [_dated("Ends", clock, makespan, f"a makespan of {clock.span(makespan)}")]
    if (deadline := project.deadline) is not None:
        margin = words.brief(clock, abs(deadline - makespan))
        late = is_late(makespan, deadline)
        detail = f"missed by {margin}" if late else f"{margin} to spare"
        found.append(_dated("Deadline", clock, deadline, detail, "bad" if late else ""))
    if project.dispatch == "priority":
        return found  # Priorities are not chosen for the makespan at mean durations.
    if bound is not None and not is_late(makespan, bound):
        found.append(Tile("Above the best possible", "0%", "proved optimal"))
    elif bound is not None and bound > project.now:
        most = percent_at_most((makespan - project.now) / (bound - project.now) - 1)
        detail = f"none is under {clock.span(bound)}"
        found.append(Tile("Above the best possible", f"≤ {most}", detail))
    return found


def risk_tile(risk: Document, project: Project) -> Tile:
    chance = risk["miss_probability"]
    if chance is None:
        return Tile("P95", words.by(project.clock, risk["p95"]), "95% of runs end by then")
    if risk["method"] == "exact":
        return Tile("Chance of a miss", percent(chance), "exact, over the scenarios")
    runs = f"{risk['samples']:,}"
    if chance in (0, 1):
        seen = f"{'all' if chance else '0'} of {runs}"
        return Tile("Chance of a miss", seen, "simulated runs missed")
    error = 100 * risk["sampling_error"]["miss_probability"]
    return Tile("Chance of a miss", percent(chance), f"± {error:.1g} points, {runs} runs")


def _dated(label: str, clock: Clock, offset: float, detail: str, tone: Tone = "") -> Tile:
    """In a plan that follows a calendar, the day is the figure and its hour a detail."""
    if clock.calendar is None or (moment := clock.moment(offset)) is None:
        return Tile(label, words.when(clock, offset), detail, tone)
    return Tile(label, f"{moment:%a} {words.day(moment)}", f"{moment:%H:%M}, {detail}", tone)


def _ends(project: Project, makespan: float) -> str:
    clock, deadline = project.clock, project.deadline
    ends = words.at(clock, makespan)
    if deadline is None:
        return ends
    if is_late(makespan, deadline):
        return f"{ends}, {words.brief(clock, makespan - deadline)} past the deadline"
    if is_late(deadline, makespan):
        return f"{ends}, {words.brief(clock, deadline - makespan)} before the deadline"
    return f"{ends}, just on the deadline"


def _closeness(findings: Findings) -> str:
    check, clock = findings.check, findings.project.clock
    saving = words.brief(clock, check["makespan"] - check["best_makespan"])
    if check["verdict"] == "unstable":
        return f"but another plan ends {saving} sooner"
    if findings.verdict == "unstable":
        return "but a clearly shorter plan exists"
    if not is_late(check["makespan"], findings.lower_bound):
        return "and no plan is shorter"
    if check["best_makespan"] <= findings.lower_bound:
        return f"and the best plan is only {saving} shorter"
    most = words.brief(clock, check["makespan"] - findings.lower_bound, up)
    return f"and no plan can save more than {most}"


def _holding(findings: Findings) -> str:
    verdict, tolerance = findings.verdict, percent(findings.check["tolerance"])
    if verdict == "unstable":
        return "The plan does not hold, and should be replaced."
    if verdict == "unproven":
        return f"Whether the plan holds, to within {tolerance} of the best, is not proved."
    uniform = findings.table and findings.table["uniform"]
    if uniform and uniform["status"] == "proved":
        if uniform["proved_until"] is None:
            return "The plan holds however the durations drift."
        if uniform["proved_until"] >= 0.001:
            drift = percent_at_least(uniform["proved_until"])
            return f"The plan holds, even if every duration drifts by {drift}."
    return "The plan holds."


def _miss(findings: Findings) -> str:
    risk, clock = findings.risk, findings.project.clock
    if risk is None:
        return ""
    chance = risk["miss_probability"]
    if chance is None:
        return f"There is a 95% chance of ending by {words.by(clock, risk['p95'])}."
    if risk["method"] == "exact":
        return f"The chance of missing the deadline is {percent(chance)}."
    if chance in (0, 1):
        runs = count(risk["samples"], "simulated run")
        return f"{'All' if chance else 'None'} of {runs} missed the deadline."
    return f"The chance of missing the deadline is about {percent(chance)}."
