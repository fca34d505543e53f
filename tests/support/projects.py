"""Small projects with known answers, and random ones that use every option of the model."""

import random

from airflow_schedopt.model.build import build_project


def pairs_document(pairs, after=None, **settings):
    """Jobs "1", "2", ... with a pair of durations each, for performers `a` and `b`."""
    jobs = [
        {
            "id": str(number),
            "durations": {"a": a, "b": b},
            "after": [str(earlier) for earlier in (after or {}).get(number, [])],
        }
        for number, (a, b) in enumerate(pairs, start=1)
    ]
    return {"name": "pairs", "max_team": "all", "performers": ["a", "b"], "jobs": jobs, **settings}


def seven_jobs_document(**settings):
    pairs = [(1, 1.2), (2, 2.4), (3, 3.4), (4, 4.6), (5, 5.8), (6, 6.8), (7, 7.6)]
    after = {2: [1], 3: [1], 4: [1], 5: [2, 3], 6: [3], 7: [4, 5, 6]}
    return pairs_document(pairs, after, **settings)


def seven_jobs(**settings):
    return build_project(seven_jobs_document(**settings))


def three_jobs_document(**settings):
    return pairs_document([(1, 1.2), (2, 2.4), (3, 3.2)], **settings)


def three_jobs(growth=0.0, **settings):
    """Three independent jobs, with job 2 on `b` longer by `growth`."""
    estimates = {"durations": {"2": {"b": 2.4 + growth}}} if growth else None
    return build_project(three_jobs_document(**settings), estimates)


def regret_comes_and_goes(growth=0.0, **settings):
    """Job 3 is longer by `growth` for both. The best plan at 0 is beaten, then best again."""
    pairs = [(6, 8), (9, 5), (2 + growth, 9 + growth)]
    return build_project(pairs_document(pairs, {3: [1]}, **settings))


def scenarios_document(**settings):
    outcomes = {
        "1/2": [(1.0, 1.2), (2.0, 2.4), (3.0, 3.3)],
        "1/3": [(0.9, 1.1), (2.1, 2.3), (3.2, 3.4)],
        "1/6": [(1.3, 1.4), (1.9, 2.2), (2.9, 3.2)],
    }
    scenarios = [
        {
            "probability": probability,
            "durations": {str(n): {"a": a, "b": b} for n, (a, b) in enumerate(pairs, start=1)},
        }
        for probability, pairs in outcomes.items()
    ]
    return pairs_document(outcomes["1/2"], scenarios=scenarios, **settings)


def three_scenarios(**settings):
    return build_project(scenarios_document(**settings))


def random_document(seed, jobs=6, performers=3, *, plain=False, scale=1.0):
    """A project of exactly that size. `plain` leaves out everything but teams and precedence.

    `scale` multiplies every time, and changes nothing else.
    """
    rng = random.Random(seed)
    # Whole numbers make ties, which real numbers almost never do.
    digits = rng.choice([0, 2])

    def sometimes(chance):
        return not plain and rng.random() < chance

    def time(most=9):
        return round(rng.uniform(1, most), digits) * scale

    entries, left = [], performers
    while left:
        entry = {"id": "abcdefghijklmnop"[len(entries)]}
        if left > 1 and sometimes(0.35):
            entry["count"] = rng.randint(2, left)
        if sometimes(0.3):
            entry["speed"] = rng.choice([0.5, 1.5, 2])
        if sometimes(0.2):
            entry["available_from"] = time(6)
        entries.append(entry)
        left -= entry.get("count", 1)

    density = rng.choice([0.1, 0.3, 0.5])
    listed = []
    for number in range(jobs):
        job = {"id": f"j{number}", "after": []}
        for earlier in listed:
            if rng.random() < density:
                lagged = {"job": earlier["id"], "lag": time(4)}
                job["after"].append(lagged if sometimes(0.2) else earlier["id"])
        if sometimes(0.1):
            job["duration"] = 0
        elif sometimes(0.35):
            job["duration"] = time()
        else:
            able = [entry for entry in entries if not sometimes(0.2)] or entries
            job["durations"] = {entry["id"]: time() for entry in able}
        if sometimes(0.15):
            job["release"] = time()
        if sometimes(0.15):
            job["max_team"] = rng.choice([1, 2, "all"])
        listed.append(job)
    rng.shuffle(listed)
    return {
        "name": f"random-{seed}",
        "max_team": rng.choice([1, 2, "all"]),
        "late_join": sometimes(0.4),
        "performers": entries,
        "jobs": listed,
    }


def random_progress(project, seed):
    """Estimates that stop a random run of the project part of the way through."""
    rng = random.Random(seed)
    free = {performer.id: performer.available_from for performer in project.performers}
    runs, waiting = {}, list(project.jobs)
    while waiting:
        job = rng.choice([j for j in waiting if all(link.job in runs for link in j.after)])
        waiting.remove(job)
        start = end = max([job.release, *(runs[link.job]["end"] + link.lag for link in job.after)])
        team = []
        if not project.is_milestone(job):
            able = [p for p in project.performers if job.time(p) < float("inf")]
            team = rng.sample(able, rng.randint(1, min(job.max_team, len(able))))
            start = max(start, *(free[p.id] for p in team))
            end = start + rng.uniform(0.7, 1.6) / sum(1 / job.time(p) for p in team)
            free.update((p.id, end) for p in team)
        runs[job.id] = {"team": [p.id for p in team], "start": start, "end": end}

    now = rng.uniform(0.1, 0.6) * max(run["end"] for run in runs.values())
    progress = {
        job: run if run["end"] <= now else {"team": run["team"], "start": run["start"]}
        for job, run in runs.items()
        if run["start"] < now
    }
    estimates = {"now": now, "progress": progress}
    lost = rng.choice(project.performers)
    others = [p for p in project.performers if p is not lost]
    if rng.random() < 0.4 and all(
        any(job.time(p) < float("inf") for p in others) for job in project.jobs
    ):
        estimates["unavailable"] = [lost.id]
    return estimates


def random_project(seed, jobs=6, performers=3, *, plain=False, under_way=None, scale=1.0):
    """A random project. Unless `plain` or `under_way` says, every fourth seed is in mid-run."""
    document = random_document(seed, jobs, performers, plain=plain, scale=scale)
    project = build_project(document)
    if under_way is None:
        under_way = not plain and seed % 4 == 3
    return build_project(document, random_progress(project, seed)) if under_way else project


def drifted(document, seed, spread=2.0):
    """A copy in which about half of the durations are up to `spread` times longer or shorter."""
    rng = random.Random(seed)

    def drift(time):
        return time * spread ** rng.uniform(-1, 1) if rng.random() < 0.5 else time

    jobs = [
        {**job, "duration": drift(job["duration"])}
        if "duration" in job
        else {**job, "durations": {key: drift(time) for key, time in job["durations"].items()}}
        for job in document["jobs"]
    ]
    return {**document, "jobs": jobs}
