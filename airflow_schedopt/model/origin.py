"""What an import from Airflow knows beyond jobs and runs. It is kept under the key `airflow`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, get_args

from airflow_schedopt.model import values
from airflow_schedopt.model.problems import BadValueError, Fields, listed, show
from airflow_schedopt.model.words import percent

if TYPE_CHECKING:
    from airflow_schedopt.model.project import Project

Starter = Literal["timetable", "frequent", "dag", "hand"]
"""What starts a DAG: a timetable with one run a night or with more, another DAG, or a person."""
STARTERS: tuple[Starter, ...] = get_args(Starter)


@dataclass(frozen=True, slots=True)
class DagOrigin:
    started_by: Starter = "hand"
    schedule: str | None = None
    timezone: str = "UTC"
    offset: float = 0.0
    """Seconds from the night's start until its first run is usually due."""
    every: float | None = None
    """Seconds between the runs of its timetable."""
    neighbour: bool = False
    deadline: str | float | None = None
    """A time of day, or seconds after a run is due."""
    deadline_offset: float | None = None
    """What the import made of it, so that an edit of the deliverable's deadline shows."""


@dataclass(frozen=True, slots=True)
class Replay:
    """How the recorded runs, simulated with their own durations, compare with what they took."""

    error: float
    """The mean of the DAGs' errors, without their signs."""
    off: Mapping[str, float] = field(default_factory=dict)
    """The DAGs with an error over 10%. Negative where the replay is too short."""
    cause: str | None = None


@dataclass(frozen=True, slots=True)
class Origin:
    dags: Mapping[str, DagOrigin]
    joint: bool = False
    """Whether ids are `dag/task`."""
    period: float | None = None
    """Seconds from one night to the next. None if no timetable starts them."""
    pools: Mapping[str, int] = field(default_factory=dict)
    """Their sizes in Airflow, negative for no limit."""
    unplanned: Mapping[str, int] = field(default_factory=dict)
    """By task: the priority that it would have without `apply_plan`, where that differs."""
    replay: Replay | None = None


def replay_warning(project: "Project", dag_id: str | None = None) -> str | None:
    """That the project, or one of its DAGs, does not reproduce its history, and why."""
    replay = project.origin.replay if project.origin else None
    off = [name for name in replay.off if dag_id in (None, name)] if replay else []
    if replay is None or not off:
        return None
    worst, *others = sorted(off, key=lambda name: -abs(replay.off[name]))
    error = replay.off[worst]
    also = f", and over 10% off for {listed(others, 4)}" if others else ""
    return (
        f"forecasts may be off: a replay of the recorded runs is {percent(abs(error))} too "
        f"{'short' if error < 0 else 'long'} for {show(worst)}{also}"
        + (f"; the likely cause is that {replay.cause}" if replay.cause else "")
    )


def read_origin(root: Fields) -> Origin | None:
    """Unknown keys pass, since only the import writes here."""
    if (section := root.section("airflow")) is None:
        return None
    dags, replay = section.part("dags"), section.part("replay")
    off, error = replay.part("off"), replay.get("error", values.number, None)
    errors = {name: off.get(name, _signed, 0.0) for name in off.values}
    return Origin(
        {name: _dag(dags.part(name)) for name in dags.values},
        section.get("joint", values.flag, False),
        section.get("period", values.positive, None),
        _whole_numbers(section.part("pools")),
        _whole_numbers(section.part("unplanned")),
        None if error is None else Replay(error, errors, replay.get("cause", str, None)),
    )


def _dag(fields: Fields) -> DagOrigin:
    return DagOrigin(
        fields.get("started_by", lambda value: values.choice(value, STARTERS), STARTERS[-1]),
        fields.get("schedule", str, None),
        fields.get("timezone", str, "UTC"),
        fields.get("offset", values.number, 0.0),
        fields.get("every", values.positive, None),
        fields.get("neighbour", values.flag, False),
        fields.get("deadline", _deadline, None),
        fields.get("deadline_offset", values.number, None),
    )


def _deadline(value: object) -> str | float:
    return values.number(value) if values.is_number(value) else values.identifier(value)


def _whole_numbers(fields: Fields) -> dict[str, int]:
    return {name: fields.get(name, values.whole_number, 0) for name in fields.values}


def _signed(value: object) -> float:
    if not isinstance(value, int | float | str):
        raise BadValueError(f"expected a number, not {show(value)}")
    text = str(value).strip()
    return -values.number(text[1:]) if text.startswith("-") else values.number(value)
