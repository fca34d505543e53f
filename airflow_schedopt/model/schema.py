"""JSON Schemas for editors. They check a file's shape; only loading it checks names and cycles."""

from typing import Any, TypeAlias

from airflow_schedopt.model.calendar import WEEKDAYS
from airflow_schedopt.model.calendar_document import SHIFT, STANDARD
from airflow_schedopt.model.clock import SECONDS_PER_UNIT
from airflow_schedopt.model.estimates import NO_DEADLINE
from airflow_schedopt.model.jobs import WAIT_FOR
from airflow_schedopt.model.links import LINK_TYPES
from airflow_schedopt.model.project import MAX_JOBS, MAX_PERFORMERS
from airflow_schedopt.model.project_document import DELAY_KEYS, DISPATCHES
from airflow_schedopt.model.schedule import FORMAT_VERSION
from airflow_schedopt.model.values import RANGE_KEYS, UNIT_WORDS

Schema: TypeAlias = dict[str, Any]

_DECIMAL = r"(\d+(\.\d*)?|\.\d+)"


def project_schema() -> Schema:
    performer = _mapping(
        {
            "id": _ref("id"),
            "speed": {
                "type": "number",
                "exclusiveMinimum": 0,
                "description": "Divides `duration`.",
            },
            "available_from": _ref("moment"),
            "count": _count(MAX_PERFORMERS) | {"description": "Makes id-1 to id-N."},
        },
        "id",
    )
    lag = _any(_ref("span"), {"type": "number"}, _text("-.+")) | {
        "description": "Negative: a lead."
    }
    link = _any(
        _ref("id"),
        _mapping({"job": _ref("id"), "type": {"enum": list(LINK_TYPES)}, "lag": lag}, "job"),
    )
    job = _mapping(
        {
            "id": _ref("id"),
            "name": _ref("id", "A label for display."),
            "duration": _ref(
                "duration", "For any performer, divided by its speed. 0: a milestone."
            ),
            "durations": _by_name(_ref("duration"))
            | {"minProperties": 1, "description": "By performer or group. Only these can do it."},
            "after": _any(link, _list(link)) | {"description": "The jobs that must end first."},
            "max_team": _ref("max_team"),
            "release": _ref("moment", "The job's earliest start."),
            "wait_for": {"enum": list(WAIT_FOR), "description": "How many of its links it needs."},
            "uses": _by_name({"type": "integer", "minimum": 0})
            | {"description": "Units of each resource, held from start to end."},
            "deliverable": _flag("People wait for it, so its end is reported."),
            "deadline": _ref("moment", "Makes the job a deliverable."),
            "priority": {"type": "integer", "description": "What it has today. Higher is sooner."},
            "keep_priority": _flag("Its priority is simulated, and never changed."),
        },
        "id",
    ) | {"oneOf": [{"required": ["duration"]}, {"required": ["durations"]}]}
    probability = _any(
        {"type": "number", "minimum": 0, "maximum": 1},
        _text(rf"{_DECIMAL}(\s*/\s*{_DECIMAL}|\s*%)?"),
    )
    scenario = _mapping(
        {
            "name": _ref("id"),
            "probability": probability,
            "durations": _ref("by_job"),
            "actual": _any(_ref("span"), _by_name(_ref("span")))
            | {"description": "When a recorded run really ended, or when jobs did."},
        }
    )
    performers = _list(_any(_ref("id"), performer)) | {"minItems": 1, "maxItems": MAX_PERFORMERS}
    calendar = _mapping(
        {
            "days": _list({"type": "string", "examples": list(WEEKDAYS)}) | {"minItems": 1},
            "hours": _any(_text(SHIFT), _list(_text(SHIFT)) | {"minItems": 1})
            | {"description": "Shifts, such as 08:00-12:00."},
            "holidays": _list(_ref("timestamp")) | {"description": "Dates, or DATE to DATE."},
        }
    )
    properties = {
        "name": _ref("id", "The default is the file's name without its ending."),
        "time_unit": {"enum": list(SECONDS_PER_UNIT), "default": "minutes"},
        "start": _ref("timestamp", "When the work begins."),
        "timezone": {"type": "string", "description": "An IANA name, such as America/Chicago."},
        "calendar": _any({"const": STANDARD}, calendar)
        | {"description": "With one, all times count working time, and 1d is a working day."},
        "deadline": _ref("moment"),
        "max_team": _ref("max_team"),
        "late_join": _flag("Performers may join a running job."),
        "dispatch": {"enum": list(DISPATCHES), "default": "fixed"},
        "delays": _mapping({key: _ref("span") for key in DELAY_KEYS})
        | {"description": "The scheduler's own time before each job's start and after its end."},
        "resources": _by_name({"type": "integer", "minimum": 1})
        | {"description": "Capacities by name."},
        "recorded": _flag("The scenarios are past runs, oldest first."),
        "performers": _any(_count(MAX_PERFORMERS), performers),
        "jobs": _list(job) | {"minItems": 1, "maxItems": MAX_JOBS},
        "scenarios": _list(scenario) | {"description": "Their probabilities sum to 1."},
        "airflow": {"type": "object", "description": "What `import airflow` noted for itself."},
    }
    weighted = {
        "if": {"properties": {"recorded": {"const": True}}, "required": ["recorded"]},
        "else": {"properties": {"scenarios": _list({"required": ["probability"]})}},
    }
    return _document("project", properties, "jobs") | weighted


def estimates_schema() -> Schema:
    names = _any(_ref("id"), _list(_ref("id")) | {"uniqueItems": True})
    run = _mapping(
        {
            "team": names,
            "start": _ref("moment"),
            "end": _ref("moment", "Left out while the job runs."),
            "joins": _by_name(_ref("moment")) | {"description": "When late members joined."},
        }
    ) | _any({"required": ["start"]}, {"required": ["end"]})
    deadline = _any(_ref("moment"), {"const": NO_DEADLINE})
    properties = {
        "durations": _ref("by_job"),
        "unavailable": names | {"description": "Performers or groups that take no new work."},
        "start": _ref("timestamp", "The start of the run that `now` and `progress` belong to."),
        "now": _ref("moment"),
        "releases": _by_name(_ref("moment"))
        | {"description": "By job: a moment before which it will not start in this run."},
        "deadline": deadline,
        "deadlines": _by_name(deadline) | {"description": "By job: its deadline in this run."},
        "priorities": _by_name({"type": "integer"})
        | {"description": "By job: the priority that it has in this run."},
        "progress": _by_name(run) | {"description": "Done and running jobs, by id."},
    }
    return _document("estimates", properties)


def _document(kind: str, properties: Schema, *required: str) -> Schema:
    header = {"$schema": {"type": "string"}, "format_version": _count(FORMAT_VERSION)}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"schedopt {kind}",
        **_mapping(header | properties, *required),
        "$defs": _definitions(),
    }


def _definitions() -> Schema:
    units = "|".join(map(_any_case, UNIT_WORDS))
    spans = (
        rf"{_DECIMAL}([eE][+-]?\d+)?",
        r"\d+:[0-5]\d(:[0-5]\d(\.\d+)?)?",
        rf"({_DECIMAL}\s*({units}),?\s*)+",
        rf"[Pp]({_DECIMAL}[WDwd])*([Tt]({_DECIMAL}[HMShms])+|{_DECIMAL}[WDwd])",
    )
    points = {key: _ref("span") for key in RANGE_KEYS}
    return {
        # Editors read an id such as 7 as a number, though it is text here.
        "id": {"type": ["string", "number"], "minLength": 1},
        "span": _any({"type": "number", "minimum": 0}, _text("|".join(spans)))
        | {"description": "A number in time_unit, or text such as 45m, 2h 15m, 2:15 or PT45M."},
        "timestamp": _text(r".*(\d[-/.]\d\d?[-/.]\d|[A-Za-z]{3}.*\d).*")
        | {"description": "Such as 2027-05-13T08:00+02:00, or 13 May 2027."},
        "moment": _any(_ref("span"), _ref("timestamp"))
        | {"description": "An offset from the start, or a timestamp."},
        "duration": _any(_ref("span"), _text(_any_case("never")), _mapping(points, "min", "max")),
        "by_job": _by_name(_any(_ref("duration"), _by_name(_ref("duration")) | _not_half_a_range()))
        | {"description": "By job: a duration, or durations by performer."},
        "max_team": _any({"type": "integer", "minimum": 0}, {"const": "all"})
        | {"description": "How many performers may share a job. 0: it takes none."},
    }


def _not_half_a_range() -> Schema:
    return {"not": {"minProperties": 1, "propertyNames": {"enum": list(RANGE_KEYS)}}}


def _any_case(word: str) -> str:
    return "".join(f"[{letter}{letter.upper()}]" for letter in word)


def _ref(name: str, description: str | None = None) -> Schema:
    return {"$ref": f"#/$defs/{name}"} | ({"description": description} if description else {})


def _any(*choices: Schema) -> Schema:
    return {"anyOf": list(choices)}


def _text(pattern: str) -> Schema:
    return {"type": "string", "pattern": rf"^\s*({pattern})\s*$"}


def _flag(description: str) -> Schema:
    return {"type": "boolean", "description": description}


def _count(most: int) -> Schema:
    return {"type": "integer", "minimum": 1, "maximum": most}


def _list(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _by_name(value: Schema) -> Schema:
    return {"type": "object", "additionalProperties": value}


def _mapping(properties: Schema, *required: str) -> Schema:
    closed = {"type": "object", "properties": properties, "additionalProperties": False}
    return closed | ({"required": list(required)} if required else {})
