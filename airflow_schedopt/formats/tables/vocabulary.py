"""The headers that each field of a table goes by, in lower case and without spaces or accents."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from airflow_schedopt.formats.tables import translations
from airflow_schedopt.model.values import RANGE_KEYS

TIME_FIELDS = ("duration", *RANGE_KEYS)
LIST_FIELDS = ("after", "before", "resources")
"""Several columns may hold one of these together."""


@dataclass(frozen=True, slots=True)
class Vocabulary:
    headers: Mapping[str, list[str]]
    """By field, the likeliest first."""
    needed: tuple[str, ...]


def folded(text: str) -> str:
    """In lower case, and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _translated(field: str) -> str:
    return folded(translations.HEADERS.get(field, ""))


def _vocabulary(needed: str, **headers: str) -> Vocabulary:
    known = {field: f"{words} {_translated(field)}".split() for field, words in headers.items()}
    return Vocabulary(known, tuple(needed.split()))


def _points(words: str) -> str:
    nouns = ("", "duration", "time", "estimate", "dur")
    return " ".join(f"{word}{noun} {noun}{word}" for word in words.split() for noun in nouns)


_IDS = (
    "id taskid activityid jobid job taskcode activitycode # no nr number taskno tasknumber "
    "key code wbs issuekey actid"
)
NAMES = (
    "name taskname activityname jobname task activity title description activitydescription "
    "taskdescription tasktitle nametitle tasks activities nombre nombredetarea actividad "
    "tarea nome nomedatarefa atividade tarefa nom nomdelatache tache vorgangsname vorgang "
    f"workname название названиезадачи {_translated('name')}"
)
_LAST_IDS = (
    "codes cod codigo label n activityno uniqueid uid outlinenumber item step node phase summary"
)
_TIMES = {
    "id": f"{_IDS} task activity {NAMES} {_LAST_IDS}",
    "duration": (
        "duration expectedduration estimatedduration originalduration plannedduration "
        "taskduration activityduration durations dur estduration expectedtime estimatedtime "
        "estimate expected runtime time originalestimate timeestimate estimated est normaltime "
        "activitytime timerequired completiontime duracion duracao duree dauer длительность od"
    ),
    "min": _points("min minimum optimistic opt bestcase best low"),
    "likely": _points("likely mostlikely most ml mode mostprobable realistic"),
    "max": _points("max maximum pessimistic pess pes worstcase worst high"),
    "performer": "performer performers",
}
_LINK_TYPES = "linktype dependencytype relationshiptype relationship relation predecessortype"
_RESOURCES = "resourcenames resourcename resources resource"

ESTIMATES = _vocabulary("id duration", **_TIMES)
TASK_LIST = _vocabulary(
    "id duration",
    **_TIMES,
    name=NAMES,
    after=(
        "predecessordetails predecessors predecessor after dependson dependencies dependency "
        "depends deps pred preds immediatepredecessors immediatepredecessor predecessorids "
        "predecessorid predecessortasks precededby precedence prerequisites prerequisite blockedby "
        "upstream dependenton previous previousactivity previoustask previousworks "
        "prioractivity requires vorganger предшественники"
    ),
    before="successordetails successors successor immediatesuccessors followedby blocks",
    tail="from i tail startnode startevent tailevent fromnode",
    head="to j head endnode endevent headevent tonode",
    link_type=_LINK_TYPES,
    lag="lag lagtime leadlag laglead lagorlead leadorlag",
    resources=(
        f"{_RESOURCES} assignedto assignee assignees assignedresources resourceids "
        "requiredresources resourcesrequired resourcesneeded resourceinitials primaryresource "
        "recursos nombresdelosrecursos nomesdosrecursos ressources nomsressources ressourcennamen "
        "названияресурсов"
    ),
    assignments="assignments",
    level="outlinelevel level wbslevel indentlevel indent hierarchy",
    outline="outlinenumber wbs wbscode wbsid wbsnumber wbsno outline edt",
    parent="parentkey parent parentid parenttask parenttaskid",
    summary="summary issummary",
    milestone="milestone ismilestone",
    kind="activitytype tasktype issuetype type",
    unit="durationunit durationunits timeunit timeunits unit units",
    active="active",
    mode="taskmode",
    start=(
        "start startdate begindate begin plannedstart plannedstartdate scheduledstart starttime "
        "comienzo inicio debut anfang начало"
    ),
    finish=(
        "finish finishdate enddate end plannedfinish plannedfinishdate plannedend plannedenddate "
        "scheduledfinish endtime fin termino ende окончание"
    ),
    constraint="constrainttype primaryconstraint",
    constraint_date="constraintdate primaryconstraintdate",
    release="notbefore startnoearlierthan",
    deadline="",
    max_team="maxteam",
)
SCHEDULE = _vocabulary(
    "id team start end",
    id=_TIMES["id"],
    team="team performers performer",
    start="start",
    end="end finish",
    joins="joins",
    state="state",
    time_unit="timeunit",
    priority="priority",
)

LINK_LIST = _vocabulary(
    "earlier later",
    earlier="predecessor predecessorid predecessoractivityid predecessoractivity",
    later="successor successorid successoractivityid successoractivity",
    link_type=f"{_LINK_TYPES} type",
    lag="lag",
)
ASSIGNMENT_LIST = _vocabulary(
    "task resource",
    task="taskid activityid taskname task activity",
    resource=f"{_RESOURCES} resourceid",
    units="units assignmentunits budgetedunitstime",
    kind="resourcetype",
)
RESOURCE_LIST = _vocabulary(
    "resource trait",
    resource=f"{_RESOURCES} name nombre nome nom naam nazwa название 名称 名前",
    id="id resourceid",
    capacity="maxunits maximumunits maxunitstime capacity",
    kind="type resourcetype",
    trait="defaultrole standardrate stdrate materiallabel initials email",
)
SIDE_LISTS = (LINK_LIST, ASSIGNMENT_LIST, RESOURCE_LIST)
"""Tables that planning tools save beside the tasks."""
TRANSLATED_EXPORTS = (
    *(header for field in ("level", "outline", "mode") for header in _translated(field).split()),
    *folded(translations.RESOURCE_NAMES).split(),
)
"""Headers in other languages that only planning tools write."""

STEMS = {
    "after": ("predec", "preced", "depend", "prereq", "antecess"),
    "before": ("successor",),
    "min": ("optimis", "otimis"),
    "likely": ("likely", "probable", "provavel"),
    "max": ("pessimis", "pesimis"),
    "duration": ("duration", "duracion", "duracao"),
}
"""A header with other words besides is known by a word that begins so..."""
_OTHER_MEANINGS = (
    "actual remaining baseline bl crash crashed variance deviation sd cost count type lag float "
    "slack complete completed percent total unit units start finish date has dependent "
    "dependents"
)
OTHER_MEANINGS = frozenset(_OTHER_MEANINGS.split())
"""...unless one of those words is among these."""

FOREIGN_UNITS = {
    word: unit
    for unit, words in {
        "days": "dia dias jour jours tag tage giorno giorni dag dagen dzien dni "
        "день дня днеи дн workdays j jr jrs g gg 天 日 工作日 个工作日 일",
        "hours": "hora horas heure heures std stunden ora ore uur ч час часа часов "
        "uren godz 小时 工时 時間",
        "weeks": "sem semana semanas semaine semaines woche wochen нед sems sm "
        "settimana settimane weken tydz 周 週間",
    }.items()
    for word in folded(words).split()
}
MONTHS = ("mo", "mon", "mons", "month", "months", "mes", "meses", "mss", "mois", "monat", "monate")
YEARS = ("year", "years", "yr", "yrs")
