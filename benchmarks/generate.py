"""Seeded project documents, for runs without a data folder."""

import random
from typing import Any

Document = dict[str, Any]


def teams(jobs: int, performers: int, seed: int = 0, reach: int = 8) -> Document:
    """Unlike performers, each able to do most jobs, with a mix of team sizes.

    A job follows some of the last `reach` jobs for each performer: the fewer, the more paths bind.
    """
    rng = random.Random(f"teams-{jobs}-{performers}-{seed}")
    speeds = {f"p{number}": rng.uniform(0.5, 2) for number in range(1, performers + 1)}
    listed = []
    for number in range(jobs):
        size = rng.lognormvariate(3.4, 0.7)
        able = [name for name in speeds if rng.random() < 0.8] or [rng.choice(list(speeds))]
        recent = range(max(0, number - reach * performers), number)
        earlier = rng.sample(recent, min(len(recent), rng.randint(0, 3)))
        listed.append(
            {
                "id": f"j{number}",
                "after": [f"j{other}" for other in sorted(earlier)],
                "durations": {p: round(size / speeds[p] * rng.uniform(0.6, 1.6), 2) for p in able},
                "max_team": rng.choice([1, 2, 3, "all"]),
            }
        )
    return {"name": f"{jobs}x{performers}", "performers": list(speeds), "jobs": listed}


def open_teams(jobs: int, performers: int, seed: int, width: float = 0.0) -> Document:
    """Unlike performers that can all form teams. Durations may be `width` shorter or longer."""
    rng = random.Random(seed)
    speeds = {f"p{number}": rng.uniform(0.5, 2) for number in range(performers)}

    def duration(time: float) -> float | dict[str, float]:
        mean = round(time * rng.uniform(0.6, 1.6), 2)
        return {"min": mean * (1 - width), "max": mean * (1 + width)} if width else mean

    listed = []
    for number in range(jobs):
        size = rng.uniform(4, 30)
        earlier = rng.sample(range(number), min(number, rng.randint(0, 2)))
        listed.append(
            {
                "id": f"j{number}",
                "after": [f"j{other}" for other in earlier],
                "durations": {name: duration(size / speed) for name, speed in speeds.items()},
            }
        )
    return {"max_team": "all", "performers": list(speeds), "jobs": listed}


def job_shop(chains: int, steps: int, machines: int, seed: int = 0) -> Document:
    """A flexible job shop: chains of jobs, each of which a few machines can do."""
    rng = random.Random(f"shop-{chains}-{steps}-{machines}-{seed}")
    names = [f"m{number}" for number in range(1, machines + 1)]
    jobs = [
        {
            "id": f"j{chain}-o{step}",
            "after": [f"j{chain}-o{step - 1}"] if step else [],
            "durations": {m: rng.randint(5, 20) for m in rng.sample(names, rng.randint(1, 4))},
        }
        for chain in range(chains)
        for step in range(steps)
    ]
    return {"name": f"shop-{chains}x{steps}x{machines}", "performers": names, "jobs": jobs}


def pipeline(width: int, stages: int, slots: int, seed: int = 0) -> Document:
    """Stages that fan out and in, with skewed durations, on a pool of identical slots."""
    rng = random.Random(f"pipeline-{width}-{stages}-{seed}")
    jobs: list[Document] = []
    previous: list[str] = []
    for stage in range(stages):
        typical = rng.uniform(2, 4)
        names = [f"s{stage}-{n}" for n in range(rng.randint(width // 2, width))]
        for name in names:
            after = rng.sample(previous, min(len(previous), rng.randint(1, 3)))
            duration = round(rng.lognormvariate(typical, 0.8), 3)
            jobs.append({"id": name, "after": after, "duration": duration})
        previous = names
        if stage % 3 == 2:
            jobs.append({"id": f"merge{stage}", "after": names, "duration": rng.randint(5, 40)})
            previous = [f"merge{stage}"]
    return {"name": f"pipeline-{width}", "time_unit": "seconds", "performers": slots, "jobs": jobs}
