"""A risk analysis, as a terminal shows it."""

import math

from airflow_schedopt.analysis.risk.result import RiskResult, Statistics
from airflow_schedopt.cli import terminal
from airflow_schedopt.cli.plans import clock_time, number_format
from airflow_schedopt.model.clock import readable
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.words import chance, count, percent, percent_at_most

_DRIVERS_SHOWN = 10
_BAR = 20
_ROWS = {"Mean": "mean", "P50": "p50", "P80": "p80", "P95": "p95", "Mean of the worst 5%": "cvar95"}


def show_risk(project: Project, result: RiskResult) -> None:
    if result.method == "no_uncertainty":
        ends = _moment(project, result.mean)
        terminal.say(f"{project.name}: with the durations as given, the plan ends at {ends}.")
        if result.deadline is not None:
            verb = "misses" if result.miss_probability else "meets"
            terminal.say(f"That {verb} the deadline of {_moment(project, result.deadline)}.")
    else:
        terminal.say(_headline(project, result), _basis(project, result), "")
        _show_statistics(project, result)
        _show_drivers(result)
    _show_deliverables(project, result)
    if result.front is not None and (result.method != "no_uncertainty" or len(result.front) > 1):
        _show_front(project, result)
    elif result.choice is not None and result.choice.improves:
        terminal.say(f"The chosen plan ends at {_moment(project, result.choice.mean)}.")
    if result.warnings or result.breaches:
        terminal.say("", *result.warnings, *(f"ALERT: {b.text}" for b in result.breaches))


def _headline(project: Project, result: RiskResult) -> str:
    if result.deadline is None or result.miss_probability is None:
        return f"{project.name}: a 95% chance of ending by {_moment(project, result.p95)}."
    deadline = f"the deadline of {_moment(project, result.deadline)}"
    margin = result.sampling_error and result.sampling_error.miss_probability
    if margin and result.miss_probability == 0:
        most = percent_at_most(margin)
        return f"{project.name}: no sample misses {deadline}; the chance is under {most}."
    if margin and result.miss_probability == 1:
        return f"{project.name}: every sample misses {deadline}."
    error = f" (+/- {_rough(100 * margin)})" if margin else ""
    late = percent(result.miss_probability)
    return f"{project.name}: the chance of missing {deadline} is {late}{error}."


def _basis(project: Project, result: RiskResult) -> str:
    planned = f"At mean durations the plan takes {project.clock.span(result.schedule.makespan)}."
    if result.samples is None:
        return f"{planned} These figures are exact over the scenarios."
    if project.recorded:
        runs = count(len(project.runs) or 1, "recorded run")
        return f"{planned} These figures are from {result.samples:,} nights drawn from {runs}."
    tied = (
        f"a correlation of {result.correlation:g}" if result.correlation else "independent ranges"
    )
    return f"{planned} These figures are from {result.samples:,} samples with {tied}."


def _show_statistics(project: Project, result: RiskResult) -> None:
    clock, error, number = project.clock, result.sampling_error, number_format(result.cvar95)
    headers = ["End", clock.time_unit.capitalize()]
    headers += ["+/- (95%)"] * (error is not None) + ["At"] * (clock.start is not None)
    rows = []
    for label, name in _ROWS.items():
        value = getattr(result, name)
        rows.append([label, number(value)])
        rows[-1] += [] if error is None else [_rough(getattr(error, name))]
        rows[-1] += [] if clock.start is None else [clock_time(clock, value)]
    terminal.table(headers, rows, right={1} if error is None else {1, 2})
    terminal.say(
        "",
        f"Standard deviation {clock.span(math.sqrt(result.variance))}, "
        f"variance {readable(result.variance)}, chain risk {readable(result.chain_risk)}.",
    )


def _show_deliverables(project: Project, result: RiskResult) -> None:
    """The likeliest to be late first."""
    clock = project.clock

    def at(offset: float | None) -> str:
        if offset is None:
            return "-"
        return clock.span(offset) if clock.start is None else clock_time(clock, offset)

    rows = [
        [
            item.id,
            *map(at, (item.p50, item.p80, item.p95, item.deadline)),
            "-" if (late := item.miss_probability) is None else chance(late, result.samples),
        ]
        for item in sorted(result.deliverables, key=lambda item: -(item.miss_probability or 0))
    ]
    if rows:
        terminal.say()
        headers = ["Deliverable", "P50", "P80", "P95", "Deadline", "Chance of a miss"]
        terminal.table(headers, rows, right=range(1, 6))


def _show_drivers(result: RiskResult) -> None:
    if drivers := result.drivers:
        strongest = abs(drivers[0].criticality * drivers[0].sensitivity)
        rows = [
            [
                job.id,
                percent(job.criticality),
                f"{job.sensitivity:.2f}",
                "#" * round(_BAR * abs(job.criticality * job.sensitivity) / strongest),
            ]
            for job in drivers
        ]
        terminal.say()
        headers = ["Job", "Criticality", "Sensitivity", "Effect on the end"]
        terminal.table(headers, rows, right={1, 2}, limit=_DRIVERS_SHOWN)


def _show_front(project: Project, result: RiskResult) -> None:
    assert result.front is not None and result.choice is not None
    choice, number = result.choice, number_format(result.p95)

    def row(label: str, plan: Statistics) -> list[str]:
        miss = [] if plan.miss_probability is None else [percent(plan.miss_probability)]
        return [label, number(plan.mean), readable(plan.variance), number(plan.p95), *miss]

    rows = [row("given", result), row("chosen", choice)]
    rows += [row(f"front {n}", plan) for n, plan in enumerate(result.front, start=1)]
    headers = ["Plan", "Mean", "Variance", "P95"] + ["Miss"] * (result.deadline is not None)
    terminal.say()
    terminal.table(headers, rows, right=range(1, 5))
    tried = "all plans" if result.front_complete else "the plans found in the time"
    terminal.say("", f"Chosen for {choice.rule}, of {tried}.")
    if choice.improves:
        change = choice.p95 - result.p95
        moves = f"{'raises' if change > 0 else 'lowers'} P95 by {project.clock.span(abs(change))}"
        terminal.say(f"It beats the given plan on that{f', and {moves}' if change else ''}.")
    elif (choice.mean, choice.variance) == (result.mean, result.variance):
        terminal.say("The given plan is as good as any of them.")
    else:
        terminal.say("It is not clearly better than the given plan, so keep that one.")


def _moment(project: Project, offset: float) -> str:
    clock = project.clock
    return clock.span(offset) + (f" ({clock_time(clock, offset)})" if clock.moment(offset) else "")


def _rough(margin: float) -> str:
    return readable(float(f"{margin:.2g}"))
