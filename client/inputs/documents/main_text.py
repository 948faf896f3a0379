"""Which blocks of a page are its main text.

Elements that call themselves menus, footers, comments and the like are set aside. Of the others, the one with the most
prose and the least clutter is the article. Its lists of links are dropped, and its headline and lead are added.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby

from turbohtml import Element

from cascadeparse.client.inputs.documents.html_blocks import HEADINGS, Block, Page

# Clutter is known by a word in an element's tag, class or id. The *frame* surrounds the text of any page: menus,
# footers, banners. *Trimmings* surround an article: share buttons, bylines, related links.
_FRAME_TAGS = ("nav", "footer", "aside", "menu", "dialog", "search")
_FRAME = re.compile(
    r"\b(?:nav|\w*navi(?:gation)?|(?:main|top|sub)nav|navbar|\w*menu|\w*footer|foot|contentinfo|complementary"
    r"|(?:alert)?dialog|sidebar\w*|breadcrumbs?|cookies?\w*|consent|gdpr|masthead|banner|skip|modal|popup|copyright"
    r"|ads?|advert\w*)\b"
)
_TRIMMING = re.compile(
    r"\b(?:shar(?:e|ing)\w*|social\w*|\w*related\w*|recommend\w*|similar|popular|trending|newsletter\w*|subscri\w+"
    r"|signup|login|paywall|promo\w*|sponsor\w*|cta|donat\w+|widget|tags|tagcloud|categories|meta|postmeta\w*|byline"
    r"|author\w*|bio|date|timestamp|caption|credits?|pagination|pager|next|prev|previous|toolbar|search|rating|print"
    r"|noprint|sr only|screen reader|visually ?hidden|hidden|overlay|disclaimer|toc|references|reflist|navbox|infobox"
    r"|catlinks|btn|button|figcaption|form|label|legend|textarea|time)\b"
)
_COMMENTS = re.compile(r"\b(?:comments?|comment(?:list|s?form)|respond|replies|disqus|kommentare?|commentaires?)\b")
# Classes that tell of an element's subject or of its neighbours, as `tag-cookies` and `has-sidebar` do.
_DESCRIPTIVE = re.compile(r"(?<!\S)(?:tag|category|has|with|no|is|hidden|overflow|format|type)[-_]\S*+|\S*:\S*+")
_WRITTEN = ("p", "li", "dd", "dt", "td", "th", "pre", "blockquote")
_WORD = re.compile(r"[A-Z]?[a-z]++|[A-Z]++")
_SENTENCE_END = re.compile(r"[.!?。！？।؟:][\"'”“’»«)」]?\Z")
_CUT_SHORT = re.compile(r"(?:…|\.\.\.)\]?[^.!?]{0,25}\Z")

_SHORT_PAGE = 600
_LEAST_PROSE = 100
_LONG_BLOCK, _SHORT_SENTENCE = 80, 20
_SHORTEST_MENU = 3
_MOST_LINKED = 0.6
_MOST_IN_TEASER = 500


def main_blocks(page: Page) -> list[Block]:
    survey = _Survey(page)
    unframed = [number for number, block in enumerate(page.blocks) if not survey.framed[block.box]]
    prose = sum(survey.prose[number] for number in unframed)
    if prose < _LEAST_PROSE and not any(box.element.tag in ("main", "article") for box in page.boxes):
        kept = unframed if sum(survey.sizes) > _SHORT_PAGE else []
    elif sum(survey.sizes[number] for number in unframed) < _SHORT_PAGE:
        kept = survey.short_page(unframed)
    else:
        kept = survey.article() or unframed
    return [page.blocks[number] for number in kept] or page.blocks


class _Survey:
    """For each block, its length (`sizes`) and how much of that looks like prose. For each box, if it is `framed`."""

    def __init__(self, page: Page) -> None:
        self._blocks, self._boxes = page.blocks, page.boxes
        self._parents = [box.parent for box in page.boxes]
        headings = self.inside([box.element.tag in HEADINGS for box in page.boxes])
        self._is_heading = [headings[block.box] for block in page.blocks]
        self.sizes: list[int] = []
        self.prose: list[float] = []
        self._is_links: list[bool] = []
        for block, is_heading in zip(page.blocks, self._is_heading, strict=True):
            text = "".join(block.text.split())
            share = block.linked / len(text)
            # A character of Chinese says as much as two or three letters, and takes as many bytes.
            size = len(text.encode(errors="replace")) if max(text) >= "\u2e80" else len(text)
            is_sentence = size >= _SHORT_SENTENCE and _SENTENCE_END.search(text[-2:]) is not None
            is_links = share > _MOST_LINKED and not (is_sentence and size * (1 - share) > _SHORT_SENTENCE)
            worth = 0 if is_links or is_heading else 1 if size >= _LONG_BLOCK or is_sentence else 0.2
            self.sizes.append(size)
            self._is_links.append(is_links)
            self.prose.append(size * (1 - share) * (worth / 4 if _CUT_SHORT.search(text[-30:]) else worth))
        self.framed, self._aside = self._set_aside()

    def inside(self, marked: list[bool]) -> list[bool]:
        """For each box, whether it is marked or lies within one that is."""
        for box, parent in enumerate(self._parents[1:], 1):
            marked[box] = marked[box] or marked[parent]
        return marked

    def short_page(self, unframed: list[int]) -> list[int]:
        """Without its runs of links, and without the clutter that lies outside its `main` or `article`."""
        inner = self.inside([box.element.tag in ("main", "article") for box in self._boxes])
        has_inner, kept = any(inner), []
        for is_links, run in groupby(unframed, key=lambda n: self._is_links[n] and not inner[self._blocks[n].box]):
            numbers = list(run)
            if not (is_links and (has_inner or len(numbers) >= _SHORTEST_MENU)):
                kept += numbers
        boxes = ((number, self._blocks[number].box) for number in kept)
        return [number for number, box in boxes if inner[box] or not (has_inner and self._aside[box])]

    def article(self) -> list[int]:
        """The blocks of the box that maximises its prose times its purity, and the headline above that box."""
        aside, framed = self._aside, self.framed
        is_clean = [not aside[block.box] for block in self._blocks]
        prose = self._prose_outside(aside)
        clutter = self._totals(
            [
                max(size, _SHORT_SENTENCE) if framed[block.box] or (clean and links) else 0 if clean else size / 10
                for block, size, clean, links in zip(self._blocks, self.sizes, is_clean, self._is_links, strict=True)
            ]
        )
        best = max(range(len(prose)), key=lambda box: prose[box] ** 2 / (prose[box] + clutter[box] + 1))
        within = self.inside([box == best for box in range(len(prose))])
        numbers = [number for number, block in enumerate(self._blocks) if within[block.box]]
        if not prose[best]:
            return []
        lead = [number for number in self._lead(numbers[0]) if is_clean[number] or self._is_heading[number]]
        kept = lead + [number for number in numbers if is_clean[number] and not self._is_links[number]]
        return self._without_labels(kept) if clutter[0] > _SHORT_PAGE / 3 else kept

    def _lead(self, first: int) -> list[int]:
        """The headline above the article's body, and the prose between the two."""
        headlines = self.inside([box.element.tag == "h1" for box in self._boxes])
        for number in range(first, max(first - 40, -1), -1):
            if headlines[self._blocks[number].box] and not self._is_links[number]:
                return [n for n in range(number, first) if n == number or self._is_lead(n)]
        return []

    def _is_lead(self, number: int) -> bool:
        size = self.sizes[number] if self._is_heading[number] and not self._is_links[number] else self.prose[number]
        return size > _LONG_BLOCK / 2

    def _without_labels(self, kept: list[int]) -> list[int]:
        """Drop the headings of what was dropped, and the dates, tags and credits before and after the prose."""
        written = self.inside([box.element.tag in _WRITTEN for box in self._boxes])
        sentences = [number for number in kept if self.prose[number] > self.sizes[number] / 2] or kept
        chosen = set(kept)
        for number in reversed(kept):
            block = self._blocks[number]
            tag = self._boxes[block.box].element.tag
            if self._is_heading[number]:
                is_label = tag != "h1" and number > kept[0] and not any(number + step in chosen for step in (1, 2, 3))
            else:
                is_outside = not sentences[0] <= number <= sentences[-1]
                is_scrap = self.sizes[number] < _LONG_BLOCK and (block.linked > 0 or not written[block.box])
                is_label = tag == "title" or (is_outside and is_scrap)
            if is_label:
                chosen.remove(number)
        return sorted(chosen)

    def _set_aside(self) -> tuple[list[bool], list[bool]]:
        """For each box, whether it lies in the page's frame, and whether in that or in any other clutter."""
        sizes = self._totals(self.sizes)
        labels = [_label(box.element) if size else "" for box, size in zip(self._boxes, sizes, strict=True)]
        has_main = self._has_main()
        comments = self.inside([bool(_COMMENTS.search(label)) and not has_main[n] for n, label in enumerate(labels)])
        # In a forum, the comments are the text.
        if self._prose_outside(comments)[0] < _LEAST_PROSE:
            comments = [False] * len(labels)
        # A name can mislead: a `form` or a `sidebar-layout` may wrap the whole article.
        prose = self._prose_outside(comments)
        # So the more of the page's prose a box has, the surer its name must be before it is set aside.
        framed = [False] * len(labels)
        for box, label in enumerate(labels):
            is_declared = self._boxes[box].element.tag in _FRAME_TAGS
            if is_declared or _FRAME.search(label):
                is_sure = is_declared or prose[box] < _SHORT_PAGE or "cookie" in label or "consent" in label
                framed[box] = prose[box] <= prose[0] * (0.2 if has_main[box] else 0.95 if is_sure else 0.5)
        framed = self.inside(framed)
        aside = [is_frame or is_comment for is_frame, is_comment in zip(framed, comments, strict=True)]
        prose = self._prose_outside(aside)
        named: dict[str, set[int]] = defaultdict(set, teaser=set(self._teasers(sizes)))
        for box, label in enumerate(labels):
            if (found := _TRIMMING.search(label)) and prose[box] <= prose[0] * (0.2 if has_main[box] else 0.5):
                named[found[0]].add(box)
        trimmings: set[int] = set()
        # Some sites call each paragraph a `widget`. A word whose boxes have most of the prose marks no trimming.
        widest = sorted(named, key=lambda word: -sum(prose[box] for box in named[word]))[:3]
        for word, boxes in named.items():
            if word == "teaser" or word not in widest or self._prose_within(boxes, aside=aside) <= 0.7 * prose[0]:
                trimmings |= boxes
        aside = [is_aside or box in trimmings for box, is_aside in enumerate(aside)]
        return framed, self.inside(aside)

    def _has_main(self) -> list[bool]:
        """For each box, whether it is or contains a headline, or an element that is marked as the main text."""
        has_main = [False] * len(self._boxes)
        for box in range(len(has_main) - 1, 0, -1):
            element = self._boxes[box].element
            is_main = element.tag in ("main", "h1") or "articleBody" in (element.attr("itemprop") or "")
            has_main[box] |= is_main or element.attr("role") == "main"
            has_main[self._parents[box]] |= has_main[box]
        return has_main

    def _prose_within(self, boxes: set[int], *, aside: list[bool]) -> float:
        within = self.inside([box in boxes for box in range(len(aside))])
        return self._prose_outside([out or not inner for out, inner in zip(aside, within, strict=True)])[0]

    def _prose_outside(self, aside: list[bool]) -> list[float]:
        return self._totals([value * (not aside[b.box]) for b, value in zip(self._blocks, self.prose, strict=True)])

    def _teasers(self, sizes: list[float]) -> list[int]:
        """Short boxes, alike and side by side, that each hold a link to another page and a few words about it."""
        links = self._totals(
            [
                links and size > _SHORT_SENTENCE / 2 and heading
                for links, size, heading in zip(self._is_links, self.sizes, self._is_heading, strict=True)
            ]
        )
        shapes = {
            box: (parent, element.tag)
            for box, (element, parent) in enumerate(self._boxes)
            if links[box] == 1 and sizes[box] < _MOST_IN_TEASER and element.tag not in HEADINGS
        }
        counts = Counter(shapes.values())
        return [box for box, shape in shapes.items() if counts[shape] > 1]

    def _totals(self, values: Sequence[float]) -> list[float]:
        """For each box, the sum over the blocks within it."""
        totals = [0.0] * len(self._boxes)
        for block, value in zip(self._blocks, values, strict=True):
            totals[block.box] += value
        for box in range(len(totals) - 1, 0, -1):
            totals[self._parents[box]] += totals[box]
        return totals


def _label(element: Element) -> str:
    """The words of its tag, class, role and id."""
    tag = element.tag
    if tag in ("html", "body", "main"):
        return ""
    names = [element.attr("class"), element.attr("role"), tag, element.attr("aria-hidden") == "true" and "hidden"]
    # An id that was made of a heading's words says nothing of its purpose.
    if tag not in (*HEADINGS, "span", "section") and (element.attr("id") or "").count("-") < 3:
        names.append(element.attr("id"))
    return " ".join(_WORD.findall(_DESCRIPTIVE.sub("", " ".join(name[:300] for name in names if name)))).lower()
