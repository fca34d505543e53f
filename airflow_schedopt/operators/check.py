"""`CheckStabilityOperator`."""

from typing import TYPE_CHECKING, Any

from airflow_schedopt.compat import Context
from airflow_schedopt.operators.alerting import AlertingOperator
from airflow_schedopt.operators.base import Summary, send_metrics
from airflow_schedopt.operators.situation import Situation
from airflow_schedopt.store import Finding

if TYPE_CHECKING:
    from airflow_schedopt.analysis.check_result import CheckResult

_FIGURES = (
    "verdict",
    "regret",
    "makespan",
    "best_makespan",
    "lower_bound",
    "deadline",
    "misses_deadline",
    "changed",
    "time_unit",
    "deliverables",
)


class CheckStabilityOperator(AlertingOperator):
    """Check the current plan against new estimates, and alert if it is unstable or late.

    :param tolerance: how much longer than the best plan the current one may take, as a fraction.
    :param min_gain: a gain up to this duration counts as within the tolerance.
    :param notifiers: Airflow notifiers, whose templates get the alert as `alert`.
    :param on_alert: `"fail"` also fails the task, for as long as the alert stands.
    """

    _kind = "check"

    def __init__(
        self, *, tolerance: float = 0.05, min_gain: float | str = 0, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.tolerance = tolerance
        self.min_gain = min_gain

    def _run(self, situation: Situation, context: Context) -> Summary:
        from airflow_schedopt.analysis.check import check

        plan = situation.plan
        result = check(
            situation.project,
            plan.schedule,
            tolerance=self.tolerance,
            min_gain=self.min_gain,
            solved_from=plan.solved_from(),
            **self._search,
        )
        document = result.to_dict()
        figures = {name: document[name] for name in _FIGURES}
        summary = self._keep(situation, context, document) | figures
        self.log.info("%s", " ".join([result.summary, *result.causes]))
        send_metrics(situation, makespan=result.makespan, regret=result.regret)

        reasons = _reasons(result)
        # Priorities are seldom proved, so there a search that finds no better ones ends an alert.
        open_question = result.verdict == "unproven" and situation.project.dispatch == "fixed"
        finding = Finding(
            topic=self._kind,
            project=situation.project.name,
            version=plan.number,
            plan_key=plan.plan_key,
            reasons=reasons,
            undecided=("unstable",) if open_question and result.changed else (),
            summary=result.summary,
            causes=result.causes if reasons else (),
            figures=figures,
            result=summary["result"],
            origin=situation.origin,
        )
        rule = [result.tolerance, result.min_gain]
        alert = self._alert(situation, context, rule, finding)
        situation.mark_estimates_seen()
        words = {"summary": result.summary, "causes": list(result.causes)}
        return self._conclude(context, summary | words, alert)


def _reasons(result: "CheckResult") -> tuple[str, ...]:
    """Why somebody should be woken. A better plan found with nothing changed is no reason."""
    reasons = []
    if result.verdict == "unstable" and result.changed:
        reasons += ["unstable", *result.reasons]
    if result.misses_deadline:
        # Each night's deadline is another one to miss.
        start = result.clock.start
        late = f"late:{start.timestamp():.0f}" if start else "late"
        reasons += [late, *(f"{late}:{d.id}" for d in result.deliverables if d.misses_deadline)]
    return tuple(reasons)
