"""One CP-SAT run through PyJobShop: JSON in, JSON out. It runs in the peers' environment."""

import json
import sys

from pyjobshop import Model, SolveStatus  # type: ignore[import-not-found]


def main() -> None:
    request = json.load(sys.stdin)
    model = Model()
    if request["pool"]:
        resources = [model.add_renewable(request["performers"])]
    else:
        resources = [model.add_machine() for _ in range(request["performers"])]
    shared = [model.add_renewable(capacity) for capacity in request["capacities"]]
    tasks = [model.add_task(earliest_start=job["release"]) for job in request["jobs"]]
    for task, job in zip(tasks, request["jobs"], strict=True):
        for team, duration in job["modes"]:
            needed = [resources[member] for member in team] + [shared[r] for r, _ in job["uses"]]
            demands = [int(request["pool"])] * len(team) + [units for _, units in job["uses"]]
            model.add_mode(task, needed, duration, demands)
        for earlier, lag in job["after"]:
            model.add_end_before_start(tasks[earlier], task, lag)
    result = model.solve(
        time_limit=request["time_limit"],
        num_workers=request["workers"],
        display=False,
        random_seed=request["seed"],
    )
    found = result.status in (SolveStatus.OPTIMAL, SolveStatus.FEASIBLE)
    jobs = [
        (task.start, task.end, [r for r in task.resources if r < len(resources)])
        for task in (result.best.tasks if found else ())
    ]
    proved = result.status == SolveStatus.OPTIMAL
    json.dump({"jobs": jobs or None, "proved": proved, "seconds": result.runtime}, sys.stdout)


if __name__ == "__main__":
    main()
