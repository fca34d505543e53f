"""A key figure at the top of a page."""

from dataclasses import dataclass
from typing import Literal

Tone = Literal["good", "bad", "warn", "soft", ""]


@dataclass(frozen=True, slots=True)
class Tile:
    label: str
    value: str
    detail: str
    tone: Tone = ""
