"""The scheduler's rule as the manual words it, slow and plain, and random projects to try it on."""

import math
import random
from fractions import Fraction
from itertools import permutations

from airflow_schedopt.model.build import build_project


def plainly(project, priorities, scenario=None):
    """Each job's start and end. It shares no code with the package, and does not round."""

    def exact(value):
        return Fraction(value).limit_denominator(10**6)

    def time(job, performer, in_scenario):
        key = job.cell_key(performer) if performer else None
        if key not in job.cells or job.cells[key].mean == math.inf:
            return math.inf
        cell = job.cells[key]
        value = cell.mean if in_scenario is None else cell.outcome(in_scenario).mean
        return exact(value) / (exact(performer.speed) if performer and key is None else 1)

    def able(job):
        if not job.max_team:
            return [None]
        present = [p for p in project.performers if p.id not in project.unavailable]
        found = [p for p in present if time(job, p, None) < math.inf]
        return sorted(found, key=lambda performer: time(job, performer, None))

    def ready_at(job):
        met = [noticed.get(link.job, math.inf) + exact(link.lag) for link in job.after]
        return max(exact(job.release), (min if job.waits_for_any else max)(met, default=0))

    times, noticed, held = {}, {}, {}
    now = Fraction(0)
    while len(times) < len(project.jobs):
        ready = [job for job in project.jobs if job.id not in times and ready_at(job) <= now]
        if instant := [job for job in ready if time(job, able(job)[0], scenario) == 0]:
            for job in instant:
                times[job.id], noticed[job.id] = (now, now), now
            continue
        for job in sorted(ready, key=lambda job: -priorities[job.id]):
            active = [j for j in project.jobs if j.id in held and noticed[j.id] > now]
            busy = [held[j.id] for j in active]
            free = [p for p in able(job) if not p or (p not in busy and p.available_from <= now)]
            room = all(
                amount + sum(j.uses.get(name, 0) for j in active) <= project.resources[name]
                for name, amount in job.uses.items()
            )
            if free and room:
                delayed = bool(job.max_team or job.uses)
                start = now + exact(project.delays.start) * delayed
                end = start + time(job, free[0], scenario)
                times[job.id], held[job.id] = (start, end), free[0]
                noticed[job.id] = end + exact(project.delays.end) * delayed
        moments = [*noticed.values(), *map(ready_at, project.jobs)]
        moments += [exact(performer.available_from) for performer in project.performers]
        now = min((moment for moment in moments if moment > now), default=now)
    return {name: (float(start), float(end)) for name, (start, end) in times.items()}


def plain_aim(project, priorities):
    """Expected total lateness, then the mean end of the deliverables or else the makespan."""
    lateness = finish = 0.0
    for scenario, chance in enumerate(project.probabilities or [1]):
        ends = {name: end for name, (_, end) in plainly(project, priorities, scenario).items()}
        due = [(ends[job.id], job.deadline) for job in project.deliverables]
        whole = (max(ends.values()), project.deadline)
        lateness += chance * sum(max(0, end - at) for end, at in [*due, whole] if at is not None)
        finish += chance * sum(end for end, _ in due or [whole]) / len(due or [whole])
    return round(lateness, 7), round(finish, 7)


def best_of_all_orders(project):
    names = [job.id for job in project.jobs]
    ranks = permutations(range(len(names)))
    return min(plain_aim(project, dict(zip(names, rank, strict=True))) for rank in ranks)


def priority_document(seed, jobs=12, scenarios=0):
    """Whole and half durations make many things happen at one instant."""
    pick = random.Random(seed)
    performers = pick.choice(
        [
            None,
            2,
            [{"id": "a", "count": 2}, {"id": "b", "speed": 2, "available_from": 3}],
            [{"id": "a"}, {"id": "b", "count": 2}, {"id": "c", "speed": 0.5}],
        ]
    )
    resources = {"db": 3, "crane": 1} if performers is None or pick.random() < 0.6 else {}
    entries = []
    for number in range(jobs):
        entry = {"id": f"j{number}", "duration": pick.choice([0, 0.1, 0.2, 1, 1, 2, 3, 4.5, 7])}
        earlier = pick.sample(range(number), min(number, pick.choice([0, 0, 1, 1, 2])))
        entry["after"] = [{"job": f"j{e}", "lag": pick.choice([0, 0, 0, 1.5])} for e in earlier]
        entry["uses"] = {r: pick.randint(1, n) for r, n in resources.items() if pick.random() < 0.5}
        if isinstance(performers, list) and pick.random() < 0.4:
            names = pick.sample(["a", "b"], pick.randint(1, 2))
            entry["durations"] = {name: pick.choice([1, 2, 3]) for name in names}
            del entry["duration"]
        elif pick.random() < 0.15:
            entry["max_team"] = 0
        for key, value in [
            ("release", pick.randint(1, 6)),
            ("wait_for", "any"),
            ("deliverable", True),
            ("deadline", pick.randint(2, 9)),
        ]:
            if pick.random() < 0.15:
                entry[key] = value
        entries.append(entry)
    pick.shuffle(entries)
    document = {"dispatch": "priority", "performers": performers, "resources": resources}
    if pick.random() < 0.3:
        document["delays"] = {"start": 0.5, "end": 0.25}
    plain = [entry["id"] for entry in entries if entry.get("duration")]
    document["scenarios"] = [
        {
            "probability": f"1/{scenarios}",
            "durations": {name: pick.choice([0, 1, 2, 5]) for name in plain if pick.random() < 0.5},
        }
        for _ in range(scenarios)
    ]
    return document | {"jobs": entries}


def priority_project(seed, jobs=12, scenarios=0):
    return build_project(priority_document(seed, jobs, scenarios))
