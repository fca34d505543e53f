"""The sentences and the key figures with which a page on priorities opens."""

from collections.abc import Sequence

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.gain import AIM_IN_WORDS, Gain
from airflow_schedopt.model.words import count, listing, percent, shortened
from airflow_schedopt.report import words
from airflow_schedopt.report.deliverables import Landing, landings
from airflow_schedopt.report.findings import Findings
from airflow_schedopt.report.tile import Tile


def priority_answer(findings: Findings) -> str:
    found, clock = landings(findings), findings.project.clock
    opening = deadlines_in_words(found, clock) or _end(findings)
    parts = opening, _gain(findings.schedule.gain, clock), _losers(found, clock), _verdict(findings)
    return " ".join(filter(None, parts))


def priority_tiles(findings: Findings) -> list[Tile]:
    clock, forecast = findings.project.clock, findings.forecast
    found = deadline_tiles(landings(findings))
    if forecast is not None:
        detail = "no duration varies"
        if forecast.method != "no_uncertainty":
            detail = f"P50; the P95 is {words.by(clock, forecast.p95)}"
        found.append(Tile("All the jobs end", words.by(clock, forecast.p50), detail))
    found += [_gain_tile(findings.schedule.gain, clock), _verdict_tile(findings)]
    if findings.backtest is not None:
        runs = len(findings.backtest.runs)
        held = f"{round(findings.backtest.coverage.p95 * runs)} of {runs}"
        found.append(Tile("Past runs", held, "ended by their P95"))
    return found


def deadlines_in_words(found: Sequence[Landing], clock: Clock, noun: str = "deadlines") -> str:
    dated = sorted((item for item in found if item.deadline is not None), key=lambda i: -i.miss)
    if not dated:
        return ""
    worst, risky = dated[0], [item for item in dated if item.at_risk]
    odds = f"a chance of a miss of {worst.chance(worst.planned)}"
    if len(dated) == 1:
        whose = "" if worst.id is None else f" of {_name(worst)}"
        subject = f"The deadline{whose}, {words.when(clock, worst.deadline or 0.0)}, is"
        if worst.certain:
            return f"{subject} {worst.chance(worst.planned)}."
        return f"{subject} {'at risk' if risky else 'likely to be met'}, with {odds}."
    if not risky:
        each = f"Both {noun} are" if len(dated) == 2 else f"All {len(dated):,} {noun} are"
        if worst.certain:
            return f"{each} met."
        if not worst.miss:
            return f"{each} likely to be met, each with {odds}."
        return f"{each} likely to be met. The tightest is for {_name(worst)}, with {odds}."
    subject = f"{len(risky):,} of {len(dated):,} {noun} {'is' if len(risky) == 1 else 'are'}"
    if worst.certain:
        return f"{subject} missed: {listing([_name(item) for item in risky], last=' and ')}."
    most = "" if len(risky) == 1 else "most of all "
    return f"{subject} at risk, {most}that of {_name(worst)}, with {odds}."


def deadline_tiles(found: Sequence[Landing], *, counted: bool = False) -> list[Tile]:
    dated = [item for item in found if item.deadline is not None]
    if not dated:
        return []
    worst, risky = max(dated, key=lambda item: item.miss), sum(item.at_risk for item in dated)
    if len(dated) == 1 and not (worst.certain or counted):
        detail = "at risk" if risky else "likely to be met"
        return [
            Tile("Chance of a miss", worst.chance(worst.planned), detail, "bad" if risky else "")
        ]
    label = "Deadlines missed" if worst.certain else "Deadlines at risk"
    detail = "no duration varies" if worst.certain else f"the worst: {worst.chance(worst.planned)}"
    if worst.today is not None:
        before = sum(item.at_risk_today for item in dated)
        detail = f"{before:,} under today's priorities"
    return [Tile(label, f"{risky:,} of {len(dated):,}", detail, "bad" if risky else "")]


def _gain_tile(gain: Gain | None, clock: Clock) -> Tile:
    if gain is None or gain.low <= 0 <= gain.high:
        return Tile("Gain over today", "None", "today's priorities do as well", "soft")
    size, detail = words.brief(clock, abs(gain.saved)), f"in the {AIM_IN_WORDS[gain.aim]}"
    if gain.saved < 0:
        return Tile("Loss against today", size, detail, "bad")
    return Tile("Gain over today", size, detail)


def _name(item: Landing) -> str:
    return "the whole" if item.id is None else shortened(item.name, 60)


def _end(findings: Findings) -> str:
    forecast, clock = findings.forecast, findings.project.clock
    if forecast is None or forecast.method == "no_uncertainty":
        return f"The work ends {words.at(clock, findings.schedule.makespan)}."
    within = "within" if clock.moment(forecast.p95) is None else "by"
    p50, p95 = words.by(clock, forecast.p50), words.by(clock, forecast.p95)
    return f"The work ends {within} {p50} in half of all runs, and {within} {p95} in 95%."


def _gain(gain: Gain | None, clock: Clock) -> str:
    if gain is None:
        return "The plan keeps today's priorities."
    if gain.low <= 0 <= gain.high:
        return "The plan gains nothing over today's priorities."
    before, after = (words.brief(clock, value) for value in (gain.current, gain.planned))
    verb = "cuts" if gain.saved > 0 else "raises"
    change = f"from {before} to {after}"
    if before == after:
        change = f"by {words.brief(clock, abs(gain.saved))}, from {before}"
    return f"The plan {verb} the expected {AIM_IN_WORDS[gain.aim]} {change}."


def _losers(found: Sequence[Landing], clock: Clock) -> str:
    losers = [item for item in found if item.id is not None and item.delay > 0]
    if not losers or len(found) == 1:
        return ""
    worst = max(losers, key=lambda item: item.delay)
    delay = words.brief(clock, worst.delay)
    if len(losers) == 1:
        return f"Under it, {_name(worst)} ends {delay} later than today."
    return f"Under it, {count(len(losers), 'deliverable')} end later, {_name(worst)} by {delay}."


def _verdict(findings: Findings) -> str:
    check = findings.check
    margin = f" by more than {percent(check['tolerance'])}"
    if check["verdict"] == "unstable":
        return "Other priorities do clearly better, so the plan should be replaced."
    if check["verdict"] == "stable":
        return f"No priorities are better{margin * (check['max_regret'] != 0)}."
    return f"No {'clearly ' * bool(check['better_schedule'])}better priorities were found."


def _verdict_tile(findings: Findings) -> Tile:
    tolerance = percent(findings.check["tolerance"])
    if findings.verdict == "unstable":
        return Tile("Priorities", "Unstable", f"beaten by more than {tolerance}", "bad")
    if findings.verdict == "stable":
        return Tile("Priorities", "Stable", f"proved within {tolerance} of the best", "good")
    return Tile("Priorities", "Not beaten", "though not proved the best")
