"""Reads a cell of predecessors, in the notations of planning tools and of people."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from airflow_schedopt.formats.tables.times import BLANKS
from airflow_schedopt.model.problems import BadValueError, show

LINK_TYPES = {"ss": "start-to-start", "ff": "finish-to-finish", "sf": "start-to-finish"}

_SUFFIX = re.compile(
    r"[\s:(\[]*(?P<type>FS|SS|FF|SF)?\s*"
    r"(?:(?P<sign>[+\u2212\u2013-])\s*(?P<lag>[0-9]+(?:\.[0-9]+|,[0-9]+(?=\s*[a-z]))?\s*(?P<unit>[a-z%]*)\??))?"
    r"[)\]]?",
    re.IGNORECASE,
)
_MAX_SUFFIX = 30
_MAX_COMMAS_IN_NAME = 6


@dataclass(frozen=True, slots=True)
class Reference:
    job: str
    lag: str | None = None


class Predecessors:
    def __init__(self, jobs: Iterable[tuple[str, str | None]]) -> None:
        """Takes each job's id and name. An id goes before a name, and exact before loose."""
        jobs = list(jobs)
        self.ids = {job for job, _ in jobs}
        self.loose: dict[str, set[str]] = {}
        for job in self.ids:
            self.loose.setdefault(_loosely(job), set()).add(job)
        by_id = set(self.loose)
        for job, name in jobs:
            if name and _loosely(name) not in by_id:
                self.loose.setdefault(_loosely(name), set()).add(job)
        self.longest_join = 2 + min(
            _MAX_COMMAS_IN_NAME, max((len(re.findall("[,;|]", k)) for k in self.loose), default=0)
        )

    def read(self, cell: str) -> Iterator[Reference]:
        """A name that no job has is passed on as it is, for the project's validation to report."""
        if (whole := self._job(cell)) is not None:
            yield Reference(whole)
            return
        if cell[:1] + cell[-1:] in ("[]", "()", "{}"):
            cell = cell[1:-1]
        # Pieces and their separators alternate. A name may hold commas, so the longest one wins.
        parts = re.split(r"([,;|\n])", cell)
        first = 0
        while first < len(parts):
            for last in range(
                min(len(parts) - 1, first + 2 * self.longest_join - 2), first - 1, -2
            ):
                if (link := self._link("".join(parts[first : last + 1]).strip())) is not None:
                    yield link
                    break
            else:
                yield from self._words(parts[first].strip())
            first = last + 2

    def _words(self, piece: str) -> list[Reference]:
        if not piece or piece.casefold() in (*BLANKS, "0"):
            return []
        words = re.split(r"\s+(?![+\u2212\u2013-])(?<![+\u2212\u2013-]\s)", piece)
        links = [self._link(word) for word in words if word.casefold() not in ("and", "&")]
        return [link for link in links if link] if links and all(links) else [Reference(piece)]

    def _link(self, text: str) -> Reference | None:
        if (job := self._job(text)) is not None:
            return Reference(job)
        for cut in range(len(text) - 1, max(0, len(text) - _MAX_SUFFIX), -1):
            suffix = _SUFFIX.fullmatch(text, cut)
            if not suffix or not (suffix["type"] or suffix["unit"]):
                continue
            if (job := self._job(text[:cut].rstrip())) is None:
                continue
            refuse_link_type(suffix["type"] or "", text)
            if suffix["unit"] and "%" in suffix["unit"]:
                raise BadValueError(f"{show(text)} has a lag in percent; write it as a time")
            if suffix["sign"] not in (None, "+") and re.search("[1-9]", suffix["lag"]):
                raise BadValueError(f"{show(text)} has a negative lag, which is not supported")
            return Reference(job, suffix["lag"])
        return None

    def _job(self, text: str) -> str | None:
        if text in self.ids:
            return text
        jobs = self.loose.get(_loosely(text), set())
        if len(jobs) > 1:
            raise BadValueError(f"{show(text)} could mean {len(jobs)} jobs; give the id of one")
        return next(iter(jobs), None)


def refuse_link_type(written: str, link: str) -> None:
    words = re.findall("[a-z]+", written.lower().replace("end", "finish"))
    kinds = {*words, "".join(word[0] for word in words if word in ("start", "finish"))}
    for kind in sorted(kinds & LINK_TYPES.keys()):
        raise BadValueError(
            f"{show(link)} is a {LINK_TYPES[kind]} ({kind.upper()}) link; "
            "only finish-to-start (FS) is supported"
        )


def _loosely(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", text).strip("'\"").casefold().split())
    # Data frames write the whole numbers of a column that has gaps as 3.0.
    return text[:-2] if re.fullmatch(r"[0-9]+\.0", text) else text
