"""Reads the HTML that the report and the UI produce."""

from dataclasses import dataclass, field
from html.parser import HTMLParser

MARKUP = '<script>alert(1)</script><img src=x onerror="x">{{ 7*7 }}&amp;'

_VOID = {"meta", "input", "br"}


@dataclass
class Element:
    tag: str
    attributes: dict
    children: list = field(default_factory=list)

    def __getitem__(self, name):
        return self.attributes[name]

    def percent(self, name):
        return float(self[name].removesuffix("%"))

    @property
    def classes(self):
        return set((self.attributes.get("class") or "").split())

    @property
    def text(self):
        parts = (child if isinstance(child, str) else child.text for child in self.children)
        return " ".join(" ".join(parts).split()).replace(" .", ".").replace(" ,", ",")

    def all(self, tag=None, *classes):
        found = []
        for child in self.children:
            if isinstance(child, Element):
                if tag in (None, child.tag) and child.classes.issuperset(classes):
                    found.append(child)
                found += child.all(tag, *classes)
        return found

    def one(self, tag, *classes):
        (found,) = self.all(tag, *classes)
        return found

    @property
    def sections(self):
        return {section["id"]: section for section in self.all("section")}

    @property
    def rows(self):
        rows = ([cell.text for cell in row.all("td")] for row in self.all("tr"))
        return [row for row in rows if row]


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Element("", {})]

    def handle_starttag(self, tag, attrs):
        element = Element(tag, dict(attrs))
        self.open[-1].children.append(element)
        if tag not in _VOID:
            self.open.append(element)

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag, f"stray </{tag}> at line {self.getpos()[0]}"

    def handle_data(self, data):
        self.open[-1].children.append(data)


def parse(html):
    """The page as a tree. Fails unless every element is closed in order."""
    parser = _Parser()
    parser.feed(html)
    (root,) = parser.open
    return root
