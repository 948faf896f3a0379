"""The paragraphs of a Word document: its body with tables and text boxes, then its notes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from cascadeparse.client.inputs.documents import office
from cascadeparse.client.inputs.documents.office import Look, Styles, paragraph_items
from cascadeparse.client.inputs.documents.packages import Event, Package, open_package
from cascadeparse.client.inputs.documents.passages import Prose
from cascadeparse.client.inputs.options import InputOptions
from cascadeparse.models.records import Item, Source

MOST_BYTES = office.MOST_BYTES
_BODIES = ("word/document.xml", "word/document2.xml")
_NOTES = ("word/footnotes.xml", "word/endnotes.xml")
_CHARACTERS = {"tab": "\t", "ptab": "\t", "noBreakHyphen": "‑", "softHyphen": "\u00ad"}
# Deleted and moved text, a text box's second copy, the readings above Japanese words, tab stops and former styles.
_UNSEEN = ("del", "moveFrom", "Fallback", "rt", "tabs", "rPrChange", "pPrChange")


@dataclass
class _Paragraph:
    """A run's direct formatting wins over its character style, which wins over the paragraph's style."""

    prose: Prose = field(default_factory=Prose)
    style: Look = field(default_factory=Look)
    run_style: Look = field(default_factory=Look)
    run: Look = field(default_factory=Look)

    @property
    def look(self) -> Look:
        return self.run.over(self.run_style).over(self.style)


def read_word(name: str, data: bytes, options: InputOptions) -> Iterator[Item]:
    with open_package(name, data, "Word document", MOST_BYTES) as package:
        parts = [part for part in (*_BODIES, *_NOTES) if part in package.parts]
        if not parts or parts[0] not in _BODIES:
            raise ValueError("it has no word/document.xml")
        styles = _styles(package)
        paragraphs = (paragraph for part in parts for paragraph in _paragraphs(package.events(part), styles))
        for number, paragraph in enumerate(paragraphs, 1):
            yield from paragraph_items(paragraph, Source(name, number), "paragraph")


def _styles(package: Package) -> Styles:
    styles, name = Styles(), ""
    for event in package.starts("word/styles.xml", "style", "basedOn", "vanish", "vertAlign"):
        if event.value == "style":
            name = event.get("styleId") or ""
        elif event.value == "basedOn":
            styles.parents[name] = event.get("val") or ""
        else:
            styles.looks[name] = _look(event).over(styles.looks.get(name, Look()))
    return styles


def _look(event: Event) -> Look:
    value = event.get("val")
    if event.value == "vanish":
        return Look(is_hidden=value not in ("0", "false", "off"))
    return Look(height="raised" if value == "superscript" else "lowered" if value == "subscript" else "level")


def _paragraphs(events: Iterator[Event], styles: Styles) -> Iterator[Prose]:
    unfinished: list[_Paragraph] = []
    unseen, in_text = 0, False
    for event in events:
        kind, tag, _ = event
        if kind == "text":
            if in_text and unfinished and not unseen:
                unfinished[-1].look.write(unfinished[-1].prose, tag)
            continue
        in_text = (kind, tag) == ("start", "t")
        if tag in _UNSEEN:
            unseen += 1 if kind == "start" else -1
        elif unseen:
            continue
        elif tag == "sup" and unfinished:
            # The exponent of an equation.
            unfinished[-1].style = unfinished[-1].style._replace(height="raised" if kind == "start" else None)
        elif tag == "p":
            if kind == "start":
                unfinished.append(_Paragraph())
            else:
                yield unfinished.pop().prose
        elif unfinished and kind == "start":
            _apply(event, unfinished[-1], styles)


def _apply(event: Event, paragraph: _Paragraph, styles: Styles) -> None:
    match event.value:
        case "r":
            paragraph.run = paragraph.run_style = Look()
        case "pStyle":
            paragraph.style = styles.look(event.get("val"))
        case "rStyle":
            paragraph.run_style = styles.look(event.get("val"))
        case "vanish" | "vertAlign":
            paragraph.run = _look(event).over(paragraph.run)
        case "br" | "cr" if not paragraph.look.is_hidden:
            paragraph.prose.add_break()
        case tag if tag in _CHARACTERS:
            paragraph.look.write(paragraph.prose, _CHARACTERS[tag])
