"""Pools and limits, as a project's performers and resources."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field

from airflow_schedopt.formats.airflow.places import Place
from airflow_schedopt.formats.airflow.study import Study
from airflow_schedopt.formats.airflow.trace import in_order
from airflow_schedopt.model.problems import listed, show
from airflow_schedopt.model.project import MAX_PERFORMERS


@dataclass
class Capacity:
    performers: dict[str, int] = field(default_factory=dict)
    resources: dict[str, int] = field(default_factory=dict)
    pool: dict[Place, str] = field(default_factory=dict)
    """Of the jobs that take a performer."""
    uses: dict[Place, dict[str, int]] = field(default_factory=lambda: defaultdict(dict))
    warnings: list[str] = field(default_factory=list)


def capacity_of(study: Study) -> Capacity:
    capacity = Capacity()
    working = [place for place in in_order(study.steps) if study.holds_slot(place)]
    _add_pools(study, working, capacity)

    def limit(
        key: Callable[[Place], Hashable], name: Callable[[Place], tuple[str, int | None]]
    ) -> None:
        groups: dict[Hashable, list[Place]] = defaultdict(list)
        for place in working:
            groups[key(place)].append(place)
        for places in groups.values():
            resource, size = name(places[0])
            if size and size > 0 and _most_at_once(study, places) > size:
                capacity.resources[resource] = size
                for place in places:
                    capacity.uses[place][resource] = 1

    def of_run(place: Place) -> tuple[str, int | None]:
        run = Place(*place.run).job_id(joint=True)
        return f"max_active_tasks of {run}", study.history.dags[place.dag].max_active_tasks

    def of_task(place: Place) -> tuple[str, int | None]:
        size = study.limits.per_task.get((place.dag, place.task or ""))
        return f"max_active_tis_per_dag of {study.task_id(place)}", size

    limit(lambda place: place.run, of_run)
    limit(lambda place: (place.dag, place.task), of_task)
    limit(lambda _: None, lambda _: ("parallelism", study.limits.parallelism))
    return capacity


def _add_pools(study: Study, working: Sequence[Place], capacity: Capacity) -> None:
    history = study.history
    tasks = {place: task for place in working if (task := study.task(place))}
    demand: Counter[str] = Counter()
    widest: Counter[str] = Counter()
    for task in tasks.values():
        demand[task.pool_name] += task.slots
        widest[task.pool_name] = max(widest[task.pool_name], task.slots)
    if unknown := [name for name in demand if name not in history.pools]:
        capacity.warnings.append(
            "a pool that is missing, or that this login may not read, is taken to have no limit; "
            f"set its count: {listed(unknown)}"
        )
    sizes = {}
    for name in sorted(demand):
        slots = history.pools[name].slots if name in history.pools else -1
        if 0 <= slots < widest[name]:
            capacity.warnings.append(
                f"pool {show(name)} has {slots} slots, too few for one of its tasks ever to start, "
                f"and is planned with {widest[name]}"
            )
        sizes[name] = demand[name] if slots < 0 else max(slots, widest[name])
        if not history.origin.joint:
            (dag,) = history.dags.values()
            sizes[name] = min(sizes[name], (dag.max_active_tasks or sizes[name]) * widest[name])
    named = dict(sizes)
    for name in sorted(sizes, key=lambda name: -sizes[name]):
        if sum(named.values()) > MAX_PERFORMERS:
            del named[name]
    capacity.performers = named
    capacity.resources = {n: size for n, size in sizes.items() if widest[n] > 1 or n not in named}
    for place, task in tasks.items():
        if task.pool_name in named:
            capacity.pool[place] = task.pool_name
        if task.pool_name in capacity.resources:
            capacity.uses[place][task.pool_name] = task.slots


def _most_at_once(study: Study, places: Sequence[Place]) -> int:
    """An upper bound: the number of chains that cover the jobs, which come earlier ones first."""
    ends: set[Place] = set()
    for place in places:
        step = study.steps[place]
        if not step.eager:
            ends.difference_update([earlier for earlier in step.after if earlier in ends][:1])
        ends.add(place)
    return len(ends)
