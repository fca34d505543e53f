"""One reason for an alert."""

from typing import NamedTuple


class Cause(NamedTuple):
    key: str
    """The same from one check to the next, for as long as the cause is."""
    text: str
    weight: float = 0.0
    """The time it accounts for, where that is known."""
