"""What follows from choices of team and order, if a plan is to beat a threshold.

Time runs forward on side 0 and backward on side 1, where a job's head is its tail, so that
each rule is written once. Sets of jobs and of performers are the bits of an integer.
"""

from math import inf
from typing import NamedTuple

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.compute.compiled import step, trailing_zeros

_PRICE_ROUNDS = 3
_MOST_PASSES = 6


class Options(NamedTuple):
    """Every team of every job, and the fixed links. Job i's are `first[i]:first[i + 1]`."""

    first: Ints
    team: Ints
    duration: Floats
    lag: Floats
    """By side, job, and the job before it."""
    available: Floats
    twins: Ints
    """For each performer, all who could stand in for it in any plan."""


class Node(NamedTuple):
    """Views of one depth of the search."""

    options: Ints
    """Each job's options, the open ones first. Deeper nodes only shuffle those among themselves."""
    open: Ints
    before: Ints
    named: Ints
    """One item: the performers that a choice has put in a team."""
    head: Floats
    reach: Floats
    """The earliest end."""
    prices: Floats
    sure: Ints
    """The performers in all of a job's open teams."""
    maybe: Ints
    least: Floats
    """By job and performer, the shortest open team with that performer."""
    cost: Floats
    order: Ints
    queue: Ints
    """By side and performer, the jobs that it is sure to do, by head."""
    queued: Ints
    room: Floats
    """For the job in hand, by performer: its head, its tail and its longest duration there."""
    load: Floats
    trial_prices: Floats
    option_cost: Floats


@step
def propagate(given: Options, node: Node, threshold: float) -> bool:
    """False when no plan under the threshold is left."""
    turn = 0
    while True:
        turn += 1
        _summarise(given, node)
        slack = _price_slack(given, node, threshold)
        if slack < 0:
            return False
        for side in range(2):
            _follow_links(given, node, side)
        changes = 0
        for job in range(len(node.open)):
            closed = _close_options(given, node, job, threshold, slack)
            if node.open[job] == 0:
                return False
            changes += closed
        if changes == 0 or turn > _MOST_PASSES:
            _summarise(given, node)
            changes = _order_pairs(node, threshold)
            if changes <= 0:
                return changes == 0


@step
def put_before(node: Node, job: int, other: int) -> None:
    earlier, later = node.before[0, job] | 1 << job, node.before[1, other] | 1 << other
    for each in range(len(node.open)):
        if later >> each & 1:
            node.before[0, each] |= earlier
        if earlier >> each & 1:
            node.before[1, each] |= later


@step
def close_option(given: Options, node: Node, job: int, slot: int) -> None:
    node.open[job] -= 1
    last = given.first[job] + node.open[job]
    node.options[slot], node.options[last] = node.options[last], node.options[slot]


@step
def _summarise(given: Options, node: Node) -> None:
    for job in range(len(node.open)):
        sure, maybe = -1, 0
        for performer in range(len(node.prices)):
            node.least[job, performer] = inf
        for slot in range(given.first[job], given.first[job] + node.open[job]):
            team = given.team[node.options[slot]]
            sure &= team
            maybe |= team
            while team:
                performer = trailing_zeros(team)
                team &= team - 1
                node.least[job, performer] = min(
                    node.least[job, performer], given.duration[node.options[slot]]
                )
        node.sure[job], node.maybe[job] = sure, maybe


@step
def _price_slack(given: Options, node: Node, threshold: float) -> float:
    """Priced time to spare, at the most telling prices found. Sets each job's least cost."""
    performers, prices, load = len(node.prices), node.trial_prices, node.load
    for performer in range(performers):
        head = tail = threshold
        for job in range(len(node.open)):
            if node.maybe[job] >> performer & 1:
                head, tail = min(head, node.head[0, job]), min(tail, node.head[1, job])
        node.room[0, performer] = max(0.0, threshold - max(head, given.available[performer]) - tail)
        prices[performer] = node.prices[performer]
    slack = inf
    for _ in range(_PRICE_ROUNDS):
        slack = 0.0
        for performer in range(performers):
            load[performer] = -node.room[0, performer]
            slack += prices[performer] * node.room[0, performer]
        for job in range(len(node.open)):
            cheapest, least = 0, inf
            for slot in range(given.first[job], given.first[job] + node.open[job]):
                option = node.options[slot]
                team, price = given.team[option], 0.0
                while team:
                    price += prices[trailing_zeros(team)]
                    team &= team - 1
                node.option_cost[option] = price * given.duration[option]
                if node.option_cost[option] < least:
                    cheapest, least = option, node.option_cost[option]
            node.cost[job] = least
            slack -= least
            team = given.team[cheapest]
            while team:
                load[trailing_zeros(team)] += given.duration[cheapest]
                team &= team - 1
        if slack < 0:
            break
        spread = 1e-12
        for performer in range(performers):
            node.prices[performer] = prices[performer]
            spread += prices[performer] * (load[performer] + slack) ** 2
        total = 0.0
        for performer in range(performers):
            rise = 0.3 * (slack + 1e-3 * threshold) * (load[performer] + slack) / spread
            prices[performer] = 1e-4 + prices[performer] * (1 + max(-0.1, min(0.1, rise)))
            total += prices[performer]
        for performer in range(performers):
            prices[performer] /= total
    return slack


@step
def _follow_links(given: Options, node: Node, side: int) -> None:
    """Raise heads by the paths, the priced work and each performer's work that come before."""
    head, reach, order = node.head[side], node.reach[side], node.order[side]
    for place in range(1, len(order)):
        job = order[place]
        while place > 0 and head[order[place - 1]] > head[job]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = job
    for performer in range(len(node.prices)):
        node.queued[performer] = 0
    for job in order:
        begins, work, before, shortest = head[job], 0.0, node.before[side, job], inf
        for performer in range(len(node.prices)):
            shortest = min(shortest, node.least[job, performer])
        while before:
            earlier = trailing_zeros(before)
            before &= before - 1
            work += node.cost[earlier]
            begins = max(begins, reach[earlier] + given.lag[side, job, earlier])
        before = node.before[side, job]
        for performer in range(len(node.prices)):
            first, load = inf, 0.0
            for place in range(node.queued[performer] - 1, -1, -1):
                earlier = node.queue[side, performer, place]
                if before >> earlier & 1:
                    first, load = min(first, head[earlier]), load + node.least[earlier, performer]
                    begins = max(begins, first + load)
        head[job] = max(begins, work)
        reach[job] = max(reach[job], head[job] + (shortest if node.maybe[job] else 0.0))
        team = node.sure[job]
        while team:
            performer = trailing_zeros(team)
            team &= team - 1
            node.queue[side, performer, node.queued[performer]] = job
            node.queued[performer] += 1


@step
def _close_options(given: Options, node: Node, job: int, threshold: float, slack: float) -> int:
    """Close the teams that cannot fit, and tighten the job's times to those of the rest.

    Returns whether enough has changed for another pass.
    """
    room, able = node.room, node.maybe[job]
    while able:
        performer = trailing_zeros(able)
        able &= able - 1
        room[2, performer] = inf
        for side in range(2):
            _fit_among(node, job, performer, side, threshold)
        room[0, performer] = max(room[0, performer], given.available[performer])

    changed = 0
    head = tail = reach = back_reach = inf
    for slot in range(given.first[job] + node.open[job] - 1, given.first[job] - 1, -1):
        option = node.options[slot]
        team, duration = given.team[option], given.duration[option]
        begins, after, longest = node.head[0, job], node.head[1, job], inf
        while team:
            performer = trailing_zeros(team)
            team &= team - 1
            begins, after = max(begins, room[0, performer]), max(after, room[1, performer])
            longest = min(longest, room[2, performer])
        if (
            begins + duration + after >= threshold
            or duration >= longest
            or node.option_cost[option] - node.cost[job] > slack
        ):
            close_option(given, node, job, slot)
            changed = 1
        else:
            head, reach = min(head, begins), min(reach, begins + duration)
            tail, back_reach = min(tail, after), min(back_reach, after + duration)
    if reach + back_reach > node.reach[0, job] + node.reach[1, job] + 2e-3 * threshold:
        changed = 1
    node.head[0, job], node.reach[0, job] = head, max(reach, node.reach[0, job])
    node.head[1, job], node.reach[1, job] = tail, max(back_reach, node.reach[1, job])
    return changed


@step
def _fit_among(node: Node, job: int, performer: int, side: int, threshold: float) -> None:
    """If this performer took the job: its head into `room[side]`, its longest into `room[2]`."""
    head, tail, duration = (
        node.head[side, job],
        node.head[1 - side, job],
        node.least[job, performer],
    )
    ends = max(node.reach[side, job], head + duration)
    begins, first, load, last, forced = head, inf, 0.0, inf, 0.0
    for place in range(node.queued[performer] - 1, -1, -1):
        other = node.queue[side, performer, place]
        if other == job:
            continue
        first, last = min(first, node.head[side, other]), min(last, node.head[1 - side, other])
        load += node.least[other, performer]
        longest = threshold - min(first, head) - load - min(last, tail)
        node.room[2, performer] = min(node.room[2, performer], longest)
        if min(first, head) + load + duration + last >= threshold:
            # There is no room among these, so it comes after them all.
            begins = max(begins, first + load)
        if ends + node.reach[1 - side, other] >= threshold or node.before[side, job] >> other & 1:
            forced += node.least[other, performer]
            begins = max(begins, node.reach[side, other], first + forced)
    node.room[side, performer] = begins


@step
def _order_pairs(node: Node, threshold: float) -> int:
    """Order jobs that share a performer and fit only one way round; -1 if a pair fits neither."""
    ordered = 0
    for job in range(len(node.open)):
        for other in range(job if node.sure[job] else 0):
            if node.sure[job] & node.sure[other] and unordered(node, job, other):
                leads = node.reach[0, job] + node.reach[1, other] < threshold
                follows = node.reach[0, other] + node.reach[1, job] < threshold
                if not leads and not follows:
                    return -1
                if leads != follows:
                    put_before(node, job if leads else other, other if leads else job)
                    ordered += 1
    return ordered


@step
def unordered(node: Node, job: int, other: int) -> bool:
    return bool((node.before[0, job] | node.before[1, job]) >> other & 1 == 0)
