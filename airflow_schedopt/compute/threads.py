"""Runs kernels, which release the GIL, side by side."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

Task = TypeVar("Task")
Answer = TypeVar("Answer")


def in_parallel(
    work: Callable[[Task], Answer], tasks: Iterable[Task], workers: int
) -> Iterator[Answer]:
    """Answers in order. Few tasks are under way at once, so stopping early is prompt."""
    if workers == 1:
        yield from map(work, tasks)
        return
    waiting = iter(tasks)
    with ThreadPoolExecutor(workers) as pool:
        futures = [pool.submit(work, task) for task in islice(waiting, 2 * workers)]
        while futures:
            yield futures.pop(0).result()
            futures += [pool.submit(work, task) for task in islice(waiting, 1)]
