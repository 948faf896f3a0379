"""The text of a PowerPoint file, a slide at a time: shapes, tables and diagrams, then the speaker's notes."""

from __future__ import annotations

import posixpath
from collections.abc import Iterator

from cascadeparse.client.inputs.documents.office import MOST_BYTES, Look, paragraph_items
from cascadeparse.client.inputs.documents.packages import Event, Package, linked_part, open_package
from cascadeparse.client.inputs.documents.passages import Prose
from cascadeparse.client.inputs.options import InputOptions
from cascadeparse.models.records import Item, Source

_PRESENTATION = "ppt/presentation.xml"
_MARGINS = ("sldNum", "dt", "ftr", "hdr")


def read_slides(name: str, data: bytes, options: InputOptions) -> Iterator[Item]:
    with open_package(name, data, "PowerPoint file", MOST_BYTES) as package:
        if _PRESENTATION not in package.parts:
            raise ValueError(f"it has no {_PRESENTATION}")
        slides = _links(package, _PRESENTATION, "slide")
        # Beside its link, such as `r:id`, a slide has a plain `id`.
        listed = (event.attributes for event in package.starts(_PRESENTATION, "sldId"))
        order = [slides[link] for keys in listed for key, link in keys.items() if key.endswith(":id")]
        for number, slide in enumerate(dict.fromkeys(order), 1):
            more = [part for kind in ("diagramData", "notesSlide") for part in _links(package, slide, kind).values()]
            for part in (slide, *sorted(package.parts.intersection(more))):
                for paragraph in _paragraphs(package.events(part)):
                    yield from paragraph_items(paragraph, Source(name, number), "slide")


def _links(package: Package, part: str, kind: str) -> dict[str | None, str]:
    folder, file = posixpath.split(part)
    links = package.starts(f"{folder}/_rels/{file}.rels", "Relationship")
    return {
        link.get("Id"): linked_part(part, link.get("Target") or "")
        for link in links
        if (link.get("Type") or "").endswith(f"/{kind}")
    }


def _paragraphs(events: Iterator[Event]) -> Iterator[Prose]:
    paragraph, look, copies = Prose(), Look(), 0
    in_text = is_unseen = opens_group = False
    # For each group of shapes that is open, whether it is hidden. A group's own properties come first in it.
    groups = [False]
    for event in events:
        match event.kind, event.value:
            case "text", text if in_text and not is_unseen and not copies:
                look.write(paragraph, text)
            case "start" | "end", "t":
                in_text = event.kind == "start"
            case "start" | "end", "Fallback":
                copies += 1 if event.kind == "start" else -1
            case "start", "grpSp":
                groups.append(groups[-1])
                opens_group = True
            case "end", "grpSp":
                groups.pop()
                opens_group = False
            case "start", "cNvPr":
                is_unseen = groups[-1] or event.get("hidden") in ("1", "true")
                if opens_group:
                    groups[-1], opens_group = is_unseen, False
            case "start", "ph":
                is_unseen |= event.get("type") in _MARGINS
            case "start", "r" | "fld":
                look = Look()
            case "start", "rPr" if (event.get("baseline") or "0").strip("0%"):
                look = Look(height="lowered" if "-" in (event.get("baseline") or "") else "raised")
            case "start", "br":
                paragraph.add_break()
            case "end", "p":
                yield paragraph
                paragraph = Prose()
