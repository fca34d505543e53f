import random
from functools import cache

import pytest

from tests.support.inputs import links

HEADER = "ID,Outline Level,Days,Predecessors\n"


def random_plan(rng, size):
    """Rows as (level, days, links). A link comes from an earlier row that is no ancestor."""
    rows, above = [], []
    for number in range(size):
        del above[rng.randint(max(0, len(above) - 2), min(len(above), 3)) :]
        free = [n for n in range(max(0, number - 12), number) if n not in above]
        chosen = rng.sample(free, min(len(free), rng.randint(0, 2)))
        kinds = ["FS", "SS", "FF", "SF"]
        own = [(n, rng.choice(kinds), rng.randint(-3, 4)) for n in chosen]
        rows.append((list(above), rng.randint(1, 9), own))
        above.append(number)
    return rows


def as_text(rows):
    lines = []
    for number, (above, days, own) in enumerate(rows):
        written = ";".join(f"{n + 1}{kind}{lag:+}d" for n, kind, lag in own)
        lines.append(f"{number + 1},{len(above) + 1},{days},{written}\n")
    return HEADER + "".join(lines)


def ends_by_definition(rows):
    """A summary starts with its first part and ends with its last, as in a planning tool."""
    parts = [[n for n, row in enumerate(rows) if row[0][-1:] == [s]] for s in range(len(rows))]

    def bounds(number, side):
        own = rows[number][2]
        return [(start if k[0] == "S" else end)(n) + lag for n, k, lag in own if k[1] == side]

    @cache
    def start(number):
        if parts[number]:
            return min(map(start, parts[number]))
        above, days, _ = rows[number]
        held = [bound for n in (number, *above) for bound in bounds(n, "S")]
        return max([0, *held, *(bound - days for bound in bounds(number, "F"))])

    @cache
    def end(number):
        if parts[number]:
            return max([*map(end, parts[number]), *bounds(number, "F")])
        return start(number) + rows[number][1]

    return [end(number) for number in range(len(rows))]


def earliest_ends(project):
    days = {job.id: job.cells[None].mean for job in project.jobs}

    @cache
    def end(name):
        bounds = [days[name]]
        for link in project.jobs[project.job_index[name]].after:
            moment = end(link.job) - days[link.job] * (link.type[0] == "S")
            bounds.append(moment + link.lag + days[name] * (link.type[1] == "S"))
        return max(bounds)

    return [end(job.id) for job in project.jobs]


@pytest.mark.parametrize(("seed", "size"), [*((seed, 14) for seed in range(40)), (0, 1500)])
def test_links_of_every_type_to_and_from_summaries(read, seed, size):
    rows = random_plan(random.Random(seed), size)
    assert earliest_ends(read(as_text(rows))) == ends_by_definition(rows)


def test_a_part_that_names_its_own_summary_makes_no_cycle(read):
    project = read(f"{HEADER}1,1,5,3\n2,2,2,1\n3,2,3,2\n")
    assert links(project) == {"1": ["2", "3"], "2": [], "3": ["2"]}
    assert "one of its own parts" in project.warnings[0]


def test_a_link_from_a_summarys_start_says_when_it_had_to_choose(read):
    assert read(f"{HEADER}1,1,5,\n2,2,2,\n3,2,3,2\n4,1,1,1SS\n").warnings == ()
    assert (
        "could be shorter: row 2"
        in read(f"{HEADER}1,1,3,\n2,2,2,\n3,2,3,\n4,1,1,1SS\n").warnings[0]
    )


def test_a_guessed_outline_can_be_turned_off(read):
    text = "Task,Days\nRoof,5\n  Felt,2\n"
    assert links(read(text))["Roof"] == ["Felt"]
    assert links(read(text, columns={"outline": "none"}))["Roof"] == []
