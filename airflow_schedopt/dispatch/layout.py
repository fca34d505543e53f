"""The sequences that the scheduler's rule works on: lists, or arrays when it is compiled."""

from collections.abc import Callable, MutableSequence, Sequence
from typing import NamedTuple, TypeAlias

from airflow_schedopt.dispatch.bitset import words

NOBODY = -1
ANY = -1
"""In `links`, for a job that the first of its links makes ready."""
UNLIMITED = 0
"""The pool of jobs that take no performer."""

Numbers: TypeAlias = MutableSequence[int]
Times: TypeAlias = MutableSequence[float]


class System(NamedTuple):
    """A project as a scheduler sees it. A pool of like performers is one more resource.

    A list of lists is laid end to end, with each one's start in a `_first` field.
    """

    now: float
    capacity: Sequence[int]
    # By job.
    release: Sequence[float]
    ready_at: Sequence[float]
    """As far as its release and the jobs that are done decide."""
    links: Sequence[int]
    """How many are still to be met."""
    started_at: Sequence[float]
    ended_at: Sequence[float]
    column: Sequence[int]
    """Where its cells start in a row of durations."""
    need: Sequence[int]
    queue: Sequence[int]
    follower_first: Sequence[int]
    follower: Sequence[int]
    lag: Sequence[float]
    # By need: the pools that can do a job, quickest first, and the resources that it uses.
    option_first: Sequence[int]
    option_pool: Sequence[int]
    option_cell: Sequence[int]
    option_speed: Sequence[float]
    use_first: Sequence[int]
    used: Sequence[int]
    amount: Sequence[int]
    start_delay: Sequence[float]
    end_delay: Sequence[float]
    # By queue, and by resource.
    gate: Sequence[int]
    queue_first: Sequence[int]
    gate_first: Sequence[int]
    # What is under way, and what is due to happen.
    running: Sequence[int]
    running_pool: Sequence[int]
    due_time: Sequence[float]
    """Rising, and ending with infinity."""
    due_code: Sequence[int]
    """Job i ends: i. It is ready: jobs + i. A performer of pool p arrives: 2 jobs + p."""


class Ranking(NamedTuple):
    """One order of priority. A job's places are its numbers among all queues and all gates."""

    rank: Numbers
    queue_place: Numbers
    gate_place: Numbers
    by_queue: Numbers
    by_gate: Numbers


class State(NamedTuple):
    start: Times
    end: Times
    pool: Numbers
    cause: Numbers
    """The job whose end let each one start, by a link or by making room."""
    ready_at: Times
    unmet: Numbers
    arrived: Numbers
    arrivals: Numbers
    free: Numbers
    freed_at: Times
    freed_by: Numbers
    event_time: Times
    event_code: Numbers
    queued: Numbers
    head: Numbers
    at_gate: Numbers
    """The heads of the queues."""
    heads: Numbers
    cursor: Numbers
    gates: Numbers
    listed: Numbers
    parked: Numbers
    """By resource, the first queue that waits for it. Each names the next in `next_parked`."""
    next_parked: Numbers


def workspace(
    system: System,
    numbers: Callable[[int], Numbers],
    indices: Callable[[int], Numbers],
    times: Callable[[int], Times],
) -> tuple[Ranking, State]:
    """Room for one thread. The functions make sequences of zeros. Indices are never negative."""
    jobs, resources = len(system.release), len(system.capacity)
    events = 2 * jobs + len(system.follower) + 1
    state = State(
        start=times(jobs),
        end=times(jobs),
        pool=numbers(jobs),
        cause=numbers(jobs),
        ready_at=times(jobs),
        unmet=numbers(jobs),
        arrived=indices(jobs),
        arrivals=indices(1),
        free=numbers(resources),
        freed_at=times(resources),
        freed_by=numbers(resources),
        event_time=times(events),
        event_code=indices(events),
        queued=numbers(words(jobs)),
        head=numbers(len(system.gate)),
        at_gate=numbers(words(jobs)),
        heads=numbers(resources),
        cursor=numbers(resources),
        gates=indices(resources),
        listed=numbers(resources),
        parked=numbers(resources),
        next_parked=numbers(len(system.gate)),
    )
    return Ranking(numbers(jobs), numbers(jobs), numbers(jobs), indices(jobs), indices(jobs)), state
