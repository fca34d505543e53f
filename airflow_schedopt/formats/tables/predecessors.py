"""Reads a cell of predecessors, in the notations of planning tools and of people."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from airflow_schedopt.formats.tables.times import BLANKS
from airflow_schedopt.model.links import LINK_TYPES
from airflow_schedopt.model.project import LinkType

_TRANSLATED: dict[str, LinkType] = {
    word: kind
    for kind, words in zip(
        LINK_TYPES,
        ("FC TI EA FD FI ОН", "CC II AA DD НН", "TT EE ОО", "CF IT AE DF IF НО"),  # noqa: RUF001
        strict=True,
    )
    for word in words.split()
}
"""As Project writes them in Spanish, Portuguese, German, French, Italian and Russian."""
_SUFFIX = re.compile(
    rf"[\s:(\[]*(?P<type>FS|SS|FF|SF|(?<=[0-9])(?:{'|'.join(_TRANSLATED)}))?[\s:]*"
    r"(?:(?:(?P<sign>[+\u2212\u2013-])|(?<=[SF] ))\s*"
    r"(?P<lag>[0-9]+(?:\.[0-9]+|,[0-9]+(?=\s*[^\W\d_]))?\s*(?P<unit>[^\W\d_]*%?)\??))?[)\]]?",
    re.IGNORECASE,
)
_GANTT_PROJECT = re.compile(r"-(FS|SS|FF|SF)(?:[=>]P(-?)([0-9]+[DW]))?(?=$|[;,])")
_NOTHING = (*BLANKS, "0", "-1", "start")
_MAX_SUFFIX = 30
_MAX_COMMAS_IN_NAME = 6


@dataclass(frozen=True, slots=True)
class Reference:
    text: str
    jobs: tuple[str, ...] = ()
    """Those that it could mean, which is one unless something is wrong."""
    type: LinkType | None = None
    lag: str | None = None
    """With its sign."""


class Predecessors:
    def __init__(self, jobs: Iterable[tuple[str, str, str | None]]) -> None:
        """Takes each job's id, key and name. A key goes before a name, and exact before loose."""
        jobs = list(jobs)
        self.exact: dict[str, dict[str, None]] = {}
        self.loose: dict[str, dict[str, None]] = {}
        for job, key, _ in jobs:
            if key:
                self.exact.setdefault(key, {})[job] = None
                self.loose.setdefault(_loosely(key), {})[job] = None
        by_key = set(self.loose)
        for job, _, name in jobs:
            if name and _loosely(name) not in by_key:
                self.loose.setdefault(_loosely(name), {})[job] = None
        self.longest_join = 2 + min(
            _MAX_COMMAS_IN_NAME, max((len(re.findall("[,;|]", k)) for k in self.loose), default=0)
        )

    def jobs(self, text: str) -> tuple[str, ...]:
        return tuple(self.exact.get(text) or self.loose.get(_loosely(text), ()))

    def read(self, cell: str) -> Iterator[Reference]:
        if whole := self.jobs(cell):
            yield Reference(cell, whole)
            return
        if cell[:1] + cell[-1:] in ("[]", "()", "{}"):
            cell = cell[1:-1]
        # Pieces and their separators alternate. A name may hold commas, so the longest one wins.
        parts = re.split(r"([,;|\n])", _GANTT_PROJECT.sub(_as_project_writes_it, cell))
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
        if not piece or piece.casefold() in _NOTHING:
            return []
        spaced = re.split(r"\s+(?![+\u2212\u2013-])(?<![+\u2212\u2013-]\s)", piece)
        splits = [[word for word in spaced if word.casefold() not in ("and", "&")]]
        splits.append(re.split(r"\s*[&/]\s*|\s+and\s+", piece))
        if not any(letter.isdigit() for letter in piece):
            splits.append(re.split(r"\s*[-+.]\s*", piece))
            # Where every id is one letter, textbooks run them together.
            if piece.isalpha() and (piece.isupper() or all(c in self.exact for c in piece)):
                splits.append(list(piece))
        for words in splits:
            links = [self._link(word) for word in words]
            if links and all(links):
                return [link for link in links if link]
        return [Reference(piece)]

    def _link(self, text: str) -> Reference | None:
        if jobs := self.jobs(text):
            return Reference(text, jobs)
        for cut in range(len(text) - 1, max(0, len(text) - _MAX_SUFFIX), -1):
            suffix = _SUFFIX.fullmatch(text, cut)
            if not suffix or not (suffix["type"] or suffix["unit"]):
                continue
            if jobs := self.jobs(key := text[:cut].rstrip()):
                sign = "" if suffix["sign"] in (None, "+") else "-"
                lag = suffix["lag"] and sign + suffix["lag"]
                return Reference(key, jobs, link_type(suffix["type"] or ""), lag)
        return None


def link_type(written: str) -> LinkType | None:
    """From `SS`, `PR_SS` or `Start to Start`."""
    words = re.findall(r"[^\W\d_]+", written.upper().replace("END", "FINISH"))
    initials = "".join(word[0] for word in words if word in ("START", "FINISH"))
    for kind in LINK_TYPES:
        if kind in (*words, initials):
            return kind
    return _TRANSLATED.get(written.upper())


def _as_project_writes_it(link: re.Match[str]) -> str:
    return f" {link[1]}" + (f"{link[2] or '+'}{link[3]}" if link[3] else "")


def _loosely(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text).strip("'\"").casefold().split())
    # Data frames write the whole numbers of a column that has gaps as 3.0.
    return text[:-2] if re.fullmatch(r"[0-9]+\.0", text) else text
