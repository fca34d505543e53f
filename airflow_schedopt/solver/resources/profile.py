"""How much of each resource is free over time, as a schedule is built.

Times on a coarse grid get a byte for each tick, and 64 ticks are tested at once. Other times get
a list of the moments at which the free amount changes.
"""

from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Ints, offsets
from airflow_schedopt.compute.compiled import step, trailing_zeros
from airflow_schedopt.compute.vectors import WIDTH, Bytes, short_of, subtract
from airflow_schedopt.solver.resources.network import FORWARD, Network, signed

NEVER = 2**62

_MOST_BYTES = 8_000_000
_MOST_TICKS_OF_A_JOB = 200
"""On average. Beyond it, a list of changes is quicker."""
_SHORT = WIDTH // 2


class Profile(NamedTuple):
    stride: int
    """The bytes of each resource in `room`, or 0 if changes are listed."""
    room: Bytes
    used: Ints
    """Its one entry is the tick from which `room` is untouched."""
    first: Ints
    last: Ints
    """The changes of resource r are entries `first[r]` to `last[r]`, where the moment is NEVER."""
    moment: Ints
    free: Ints


def new_profile(network: Network, horizon: int) -> Profile:
    resources, jobs = len(network.capacity), len(network.mode_first) - 1
    stride = horizon + 3 * WIDTH
    if (
        stride * resources > _MOST_BYTES
        or network.capacity.max(initial=0) > np.iinfo(np.uint8).max
        or network.duration.mean() > _MOST_TICKS_OF_A_JOB
    ):
        stride = 0
    users = np.minimum(np.bincount(network.resource, minlength=resources), jobs)
    first = offsets(2 * (users + np.bincount(network.held[:, 0], minlength=resources)) + 2)
    changes = 0 if stride else first[-1]
    return Profile(
        stride,
        np.repeat(network.capacity, stride).astype(np.uint8),
        np.zeros(1, np.int64),
        first,
        first.copy(),
        np.zeros(changes, np.int64),
        np.zeros(changes, np.int64),
    )


@step
def clear(network: Network, profile: Profile, direction: int) -> None:
    """What is held at the outset is only counted forward."""
    for resource in range(len(network.capacity)):
        capacity = network.capacity[resource]
        if profile.stride:
            room = profile.room[resource * profile.stride :]
            for tick in range(profile.used[0]):
                room[tick] = capacity
        else:
            entry = profile.first[resource]
            profile.moment[entry], profile.free[entry] = 0, capacity
            profile.moment[entry + 1], profile.free[entry + 1] = NEVER, capacity
            profile.last[resource] = entry + 1
    profile.used[0] = 0
    for row in range(len(network.held) if direction == FORWARD else 0):
        take(profile, network.held[row, 0], network.held[row, 1], signed(0), network.held[row, 2])
        profile.used[0] = max(profile.used[0], network.held[row, 2])


@step
def earliest(network: Network, profile: Profile, mode: int, ready: int, until: int) -> int:
    """The first start from `ready` on with room for the mode to its end, and at least `until`."""
    low, high = signed(network.need_first[mode]), signed(network.need_first[mode + 1])
    duration, start = network.duration[mode], ready
    if low == high:
        return start
    if profile.stride and duration <= _SHORT and until <= start + duration:
        while True:
            blocked = 0
            for need in range(low, high):
                place = network.resource[need] * profile.stride + start
                blocked |= short_of(profile.room, place, network.amount[need])
            # Spread each blocked tick back over the starts that would run into it.
            reach = 1
            for _ in range(5):
                more = min(reach, duration - reach)
                blocked |= blocked >> more
                reach += more
            open_starts = ~blocked & ((1 << (WIDTH - duration)) - 1)
            if open_starts:
                return start + int(trailing_zeros(open_starts))
            start += WIDTH - duration
    need, agreed = low, 0
    while agreed < high - low:
        resource, amount = signed(network.resource[need]), network.amount[need]
        if profile.stride:
            found = _room_in_ticks(profile, resource, amount, start, duration, until)
        else:
            found = _room_in_changes(profile, resource, amount, start, duration, until)
        agreed = agreed + 1 if found == start else 1
        start = found
        need = need + 1 if need + 1 < high else low
    return start


@step
def take(profile: Profile, resource: int, amount: int, start: int, end: int) -> None:
    if profile.stride:
        place, left = resource * profile.stride + start, end - start
        while left > 0:
            subtract(profile.room, place, amount, min(left, WIDTH))
            place, left = place + WIDTH, left - WIDTH
    elif amount:
        _take_from_changes(profile, resource, amount, start, end)


@step
def _room_in_ticks(
    profile: Profile, resource: int, amount: int, start: int, duration: int, until: int
) -> int:
    row, tick = resource * profile.stride, start
    while True:
        blocked = short_of(profile.room, row + tick, amount)
        clear_for = trailing_zeros(blocked) if blocked else WIDTH
        if tick + clear_for >= max(start + duration, until):
            return start
        tick += clear_for
        if blocked:
            beyond = ~(blocked >> clear_for)
            start = tick = tick + (trailing_zeros(beyond) if beyond else WIDTH - clear_for)


@step
def _room_in_changes(
    profile: Profile, resource: int, amount: int, start: int, duration: int, until: int
) -> int:
    if not amount:
        return start
    entry = _in_force(profile, resource, start)
    while profile.moment[entry] < max(start + duration, until):
        if profile.free[entry] < amount:
            start = profile.moment[entry + 1]
        entry += 1
    return start


@step
def _take_from_changes(profile: Profile, resource: int, amount: int, start: int, end: int) -> None:
    moment, free = profile.moment, profile.free
    low = high = _in_force(profile, resource, start)
    while moment[high + 1] < end:
        high += 1
    before, after = int(moment[low] < start), int(moment[high + 1] > end)
    if before + after:
        for entry in range(profile.last[resource], high, -1):
            moment[entry + before + after], free[entry + before + after] = (
                moment[entry],
                free[entry],
            )
        profile.last[resource] += before + after
    if after:
        moment[high + before + 1], free[high + before + 1] = end, free[high]
    for entry in range(high, low - 1, -1):
        moment[entry + before], free[entry + before] = moment[entry], free[entry] - amount
    moment[low + before] = start


@step
def _in_force(profile: Profile, resource: int, time: int) -> int:
    """The last change at or before a time."""
    entry, count = profile.first[resource], profile.last[resource] - profile.first[resource]
    while count > 1:
        half = count >> 1
        entry += half if profile.moment[entry + half] <= time else 0
        count -= half
    return int(entry)
