"""Compiled random durations.

Each draw is a hash of its stream, its sample's number and its cell. So no draw depends on the
thread that makes it, and two plans that use a cell see the same value in the same sample.
"""

from math import erfc, exp, log, pi, sqrt
from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints
from airflow_schedopt.compute.compiled import lean_kernel, step
from airflow_schedopt.durations.effects import CEILING, NONE, SEGMENTS, Nodes
from airflow_schedopt.durations.tables import NORMAL_STEPS, REACH, STEPS

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_TAIL_STEPS = 32


class Sampler(NamedTuple):
    cell: Ints
    """Jobs by performers. Only fixed plans fill in this and `pace`."""
    by_speed: Flags
    """For each cell, whether a performer's speed divides it."""
    pace: Floats
    """For each performer, one over its speed."""
    first: Ints
    """Where each cell's outcomes start: one for each scenario, or a single one."""
    low: Floats
    width: Floats
    shape: Floats
    """For each outcome, a row of `table` and a fraction of the next."""
    table: Floats
    normal: Floats
    cumulative: Floats
    """The scenarios' probabilities, added up."""
    node: Ints
    """For each cell, its node among the effects of recorded runs, if it has one."""
    nodes: Nodes
    curves: Floats
    skipped: Flags
    """The nodes' patterns by scenarios."""
    shared_weight: float
    own_weight: float
    stream: int
    exact: bool
    """Whether sample k is scenario k, rather than a random one."""


World = tuple[np.uint64, int, float]
"""What a sample's draws have in common: a hash key, the scenario and the shared score."""


@lean_kernel
def fill(sampler: Sampler, cells: Ints, first: int, drawn: Floats) -> None:
    """Samples by cells, before any speed."""
    for row in range(len(drawn)):
        world = world_of(sampler, first + row)
        parent, inherited = NONE, 0.0
        for column in range(len(cells)):
            node = sampler.node[cells[column]]
            # Siblings mostly follow each other, and can share the walk up the tree.
            if node != NONE and sampler.nodes[node]["parent"] != parent:
                parent = sampler.nodes[node]["parent"]
                inherited = _walk(sampler, world[0], parent, NONE, 0.0)
            drawn[row, column] = _value(sampler, world, cells[column], parent, inherited)


@step
def world_of(sampler: Sampler, sample: int) -> World:
    key = _hash(np.uint64(sampler.stream), sample)
    if sampler.exact:
        return key, sample, 0.0
    chance = _uniform(key, -1)
    low, high = 0, len(sampler.cumulative) - 1
    while low < high:
        middle = (low + high) // 2
        if sampler.cumulative[middle] > chance:
            high = middle
        else:
            low = middle + 1
    return key, low, sampler.shared_weight * _score(sampler.normal, _uniform(key, -2))


@step
def draw(sampler: Sampler, world: World, cell: int, performer: int) -> float:
    """A performer's time alone for the job of a cell."""
    value = _value(sampler, world, cell, NONE, 0.0)
    return value * sampler.pace[performer] if sampler.by_speed[cell] else value


@step
def _value(sampler: Sampler, world: World, cell: int, known: int, inherited: float) -> float:
    key, scenario, shared = world
    outcome = sampler.first[cell]
    if sampler.first[cell + 1] - outcome > 1:
        outcome += scenario
    value: float = sampler.low[outcome]
    if sampler.width[outcome] > 0:
        score = shared + sampler.own_weight * _score(sampler.normal, _uniform(key, cell))
        value += sampler.width[outcome] * _look_up(sampler.table, sampler.shape[outcome], score)
    elif sampler.node[cell] != NONE:
        pattern = sampler.nodes[sampler.node[cell]]["pattern"]
        if pattern == NONE or not sampler.skipped[pattern, scenario]:
            value += exp(_walk(sampler, key, sampler.node[cell], known, inherited))
    return value


@step
def _walk(sampler: Sampler, key: np.uint64, node: int, known: int, inherited: float) -> float:
    """A node's value, from the effects up to an ancestor whose value is known."""
    value, loading = 0.0, 1.0
    while node != known:
        value += loading * _effect(sampler, key, node)
        loading *= sampler.nodes[node]["loading"]
        node = sampler.nodes[node]["parent"]
    return value + loading * inherited


@step
def _effect(sampler: Sampler, key: np.uint64, index: int) -> float:
    node, bits = sampler.nodes[index], _hash(key, len(sampler.node) + index)
    noise = _along(sampler.curves, node["curve"], np.int64(bits >> np.uint64(32)) * 2.0**-32)
    value: float = node["centre"] + min(node["spread"] * noise, CEILING)
    chance = np.int64(bits & np.uint64(0xFFFFFFFF)) * 2.0**-32
    if chance < node["pool_chance"]:
        value += _along(sampler.curves, node["pool"], chance / node["pool_chance"])
    elif chance - node["pool_chance"] < node["up_chance"]:
        value += node["up"]
    elif 1 - chance <= node["down_chance"]:
        value += node["down"]
    return value


@step
def _along(curves: Floats, row: int, chance: float) -> float:
    place = chance * SEGMENTS
    column = np.uint32(place)
    left: float = curves[row, column]
    return left + float((place - column) * (curves[row, column + 1] - left))


@step
def _hash(key: np.uint64, counter: int) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood), which can jump to any place in its sequence."""
    bits = key + np.uint64(counter + 2) * _STRIDE
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@step
def _uniform(key: np.uint64, counter: int) -> float:
    """Strictly between 0 and 1."""
    return float(np.int64(_hash(key, counter) >> np.uint64(12)) + 0.5) * 2.0**-52


@step
def _score(normal: Floats, chance: float) -> float:
    place = chance * NORMAL_STEPS
    index = np.uint32(place)
    if _TAIL_STEPS <= index < NORMAL_STEPS - _TAIL_STEPS:
        score: float = normal[index] + (place - index) * (normal[index + 1] - normal[index])
        return score
    # The tails bend too sharply for the table: take their asymptote, then a Newton step.
    tail = min(chance, 1 - chance)
    square = -2 * log(tail)
    score = sqrt(square - log(2 * pi * square))
    beyond = erfc(score / sqrt(2)) / 2
    score += log(beyond / tail) * beyond * sqrt(2 * pi) * exp(score * score / 2)
    return score if chance > 0.5 else -score


@step
def _look_up(table: Floats, shape: float, score: float) -> float:
    place = min(max((score + REACH) * (STEPS / (2 * REACH)), 0.0), STEPS - 1e-6)
    row, column = np.uint32(shape), np.uint32(place)
    along = place - column
    value: float = table[row, column] + along * (table[row, column + 1] - table[row, column])
    if shape > row:
        left, right = table[row + 1, column], table[row + 1, column + 1]
        value += (shape - row) * (left + along * (right - left) - value)
    return value
