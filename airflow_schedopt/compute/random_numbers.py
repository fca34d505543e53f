"""Random numbers for the moves of a search. The state is an array of one integer."""

from airflow_schedopt.compute.arrays import Ints
from airflow_schedopt.compute.compiled import step


@step
def uniform(random: Ints) -> float:
    """A linear congruential generator: its top bits are good enough for picking moves."""
    random[0] = random[0] * 6364136223846793005 + 1442695040888963407
    return float((random[0] >> 11) & (2**53 - 1)) / 2.0**53


@step
def below(random: Ints, count: int) -> int:
    return int(uniform(random) * count)
