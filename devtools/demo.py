"""`make demo`: three DAGs on a pool in a real Airflow, a better order, a slow task, a warning."""

import math
import shutil
import statistics
import subprocess
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from airflow_schedopt.watching.records import Night
from airflow_schedopt.watching.wording import Wording, chance, span
from devtools.nights import DAGS, Platform

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "build" / "demo"

_NIGHTS_OF_HISTORY = 3
_COMPILE = "from airflow_schedopt.dispatch.simulation import warm_up; warm_up()"


def main() -> None:
    shutil.rmtree(FOLDER, ignore_errors=True)
    with running_platform(FOLDER) as platform:
        tell_story(platform)
    store = platform.store.relative_to(ROOT)
    print()
    for report in sorted(store.glob("*/results/report/*.html"))[-1:]:
        print(f"The plan's report   {report}")
    print(f"Plans and alerts    .venv/bin/schedopt history {store}")
    print("In a browser        make ui")


@contextmanager
def running_platform(home: Path, **options: Any) -> Iterator[Platform]:
    print(
        "Starting a real Airflow on this machine. The story takes about three minutes.", flush=True
    )
    platform = Platform(home, **options)
    with subprocess.Popen([sys.executable, "-c", _COMPILE]) as compiling, platform.airflow:
        platform.prepare()
        compiling.wait()
        yield platform


def tell_story(platform: Platform) -> None:
    _chapter(
        "1. Three DAGs share a pool of two slots. Here is when each lands, in Airflow's order."
    )
    _row("", *DAGS)
    landings = []
    for number in range(1, _NIGHTS_OF_HISTORY + 1):
        took = platform.finish_night(platform.start_night())
        _row(f"Night {number}", *map(span, took.values()))
        landings.append(took["sales"])
    # Airflow's own delays differ between machines, so the deadline is one that is only just met.
    deadline = math.ceil(statistics.median(landings)) + 1

    _chapter(
        "2. One call to watch_dags gives them deadlines. It learns from those nights and plans."
    )
    platform.add("watch_platform.py", "seconds=25", f"seconds={deadline}")
    platform.wait_for_plan()
    plan = platform.journal.plans.current()
    assert plan is not None and plan.schedule.gain is not None
    by_dag = {shift.id: shift for shift in plan.schedule.gain.deliverables}
    shifts = [by_dag[dag_id] for dag_id in DAGS]
    _row("", *DAGS)
    _row("Deadline", *(span(s.deadline) if s.deadline else "none" for s in shifts))
    for title, side in (("Airflow's order", "current"), ("The plan's order", "planned")):
        _row(title, *(_prospect(getattr(shift, side)) for shift in shifts))

    _chapter("3. The DAGs call apply_plan, so the next night runs in the better order.")
    platform.follow_plan()
    run_id = platform.start_night()
    _row(f"Night {_NIGHTS_OF_HISTORY + 1}", *map(span, platform.finish_night(run_id).values()))
    *_, night = _looks(platform, run_id)
    _say("The watcher raised an alert." if night.notices else "The watcher had nothing to say.")

    _chapter(
        "4. The night after, sales/extract is slow. The watcher forecasts when sales will land."
    )
    _follow(platform, platform.start_night({"extract": deadline - 2}))


def _follow(platform: Platform, run_id: str) -> None:
    told = False
    for night in _looks(platform, run_id):
        status, words = night.status, Wording(night.status)
        if (forecast := status.forecast) and not told:
            late = f"{chance(forecast.miss_probability or 0)} likely to be late"
            _row(f"At {words.time(status.at)}", f"probably at {words.time(forecast.p50)}", late)
        if night.notices and not told:
            alert = next(platform.journal.alert_log("sales").newest_first())
            print()
            for line in (alert.summary, *alert.causes):
                print(textwrap.fill(line, 96, initial_indent="   ! ", subsequent_indent="   !   "))
            print(flush=True)
            told = True
    _say(words.outlook())
    raised = night.notices[0].status.at if night.notices else None
    if raised and status.deadline and raised < status.deadline:
        lead = span((status.deadline - raised).total_seconds())
        _say(f"The alert came {lead} before that deadline, which is when a timer would have rung.")
    else:
        _say("No alert came in time. A busy machine slows the watcher's looks.")


def _looks(platform: Platform, run_id: str) -> Iterator[Night]:
    """The night after each look, until the watcher has seen it end."""
    last: Night | None = None

    def newer() -> Night | None:
        night = platform.night(run_id)
        return night if night != last else None

    while last is None or not last.status.is_over:
        yield (last := platform.airflow.wait_until(newer, "the watcher's next look"))


def _prospect(prospect: Any) -> str:
    late = prospect.miss_probability
    return span(prospect.p50) + ("" if late is None else f" ({chance(late)} late)")


def _chapter(title: str) -> None:
    print(f"\n{title}\n", flush=True)


def _say(sentence: str) -> None:
    print(f"   {sentence}", flush=True)


def _row(title: str, *cells: str) -> None:
    print(f"   {title:18}{''.join(f'{cell:24}' for cell in cells)}".rstrip(), flush=True)


if __name__ == "__main__":
    main()
