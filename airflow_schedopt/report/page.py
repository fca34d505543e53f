"""Fills the templates. All text is escaped, so names can never act as markup."""

import re
from functools import cache, partial

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined, Template

from airflow_schedopt.analysis.arguments import DEFAULT_MAX_MISS
from airflow_schedopt.model.gain import AIM_IN_WORDS
from airflow_schedopt.model.origin import replay_warning
from airflow_schedopt.model.words import (
    count,
    down,
    listing,
    percent,
    percent_at_least,
    percent_at_most,
    shortened,
    up,
)
from airflow_schedopt.report import (
    answer,
    axes,
    deliverables,
    past_runs,
    risk_charts,
    stability_charts,
    words,
)
from airflow_schedopt.report.colours import Dags
from airflow_schedopt.report.findings import Findings
from airflow_schedopt.report.gantt.by_job import by_job
from airflow_schedopt.report.gantt.by_performer import by_performer
from airflow_schedopt.report.remedies import remedies
from airflow_schedopt.report.usage import usage

CONTENT_SECURITY_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"
)

# Controls, marks that reverse the rest of a line, and surrogates, which UTF-8 cannot hold.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def report_page(findings: Findings) -> str:
    template = environment().get_template("report.html")
    return render(template, findings=findings, project=findings.project)


def render(template: Template, **context: object) -> str:
    page = re.sub(r"\n\s+", "\n", template.render(context))
    return _UNSAFE.sub("\N{REPLACEMENT CHARACTER}", page)


@cache
def environment(*packages: str) -> Environment:
    """The report's templates, and those of packages whose pages build on them."""
    shared = Environment(
        loader=ChoiceLoader([PackageLoader(name) for name in (__package__, *packages)]),
        autoescape=True,
        undefined=StrictUndefined,
    )
    shared.filters.update(
        at_most=partial(words.brief, rounded=up),
        brief=words.brief,
        by=words.by,
        count=count,
        listing=listing,
        odds=words.odds,
        percent=percent,
        percent_at_least=percent_at_least,
        percent_at_most=percent_at_most,
        proved=partial(words.brief, rounded=down),
        shortened=shortened,
        terse=words.terse,
        timestamp=words.timestamp,
        when=words.when,
    )
    shared.globals.update(
        aim_in_words=AIM_IN_WORDS,
        answer=answer,
        board=deliverables.board,
        breakable=stability_charts.breakable,
        by_job=by_job,
        by_performer=by_performer,
        content_security_policy=CONTENT_SECURITY_POLICY,
        dags_of=Dags,
        display_name=words.display_name,
        distribution=risk_charts.distribution,
        drift=stability_charts.drift,
        fragility=stability_charts.fragility,
        front=risk_charts.front,
        histories=past_runs.histories,
        landings=deliverables.landings,
        links=words.links,
        max_miss=DEFAULT_MAX_MISS,
        percent=percent,
        records=past_runs.records,
        remedies=remedies,
        replay_warning=replay_warning,
        size_in_words=words.size,
        tornado=risk_charts.tornado,
        time_title=axes.time_title,
        usage=usage,
        uses=words.uses,
    )
    return shared
