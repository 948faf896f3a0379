"""Seginer's parser by its definitions, with dictionaries. Sides are -1 and +1, and "," is the stop."""

from collections import defaultdict
from copy import deepcopy
from dataclasses import dataclass, field
from typing import NamedTuple


def offer(ranking, label, value):
    others = [entry for entry in ranking if entry[0] != label]
    return ([e for e in others if e[1] > value] + [(label, value)] + [e for e in others if e[1] <= value])[:10]


@dataclass
class Point:
    """A label is (word, whether it is the word's adjacency label)."""

    n: int = 0
    stop: int = 0
    seed: float = 0
    out: float = 0
    into: float = 0
    ranking: list = field(default_factory=list)

    def live(self):
        return [(label, total) for label, total in self.ranking if total > self.stop]

    def mean(self, total):
        return total / self.n if self.n else 0


class Match(NamedTuple):
    score: float = 0
    best: float = 0
    label: tuple | None = None
    point: int | None = None


def profile(lexicon, word, side):
    point, strengths = lexicon[word, side, 0], {(word, True): 1}
    for (other, kind), total in point.ranking:
        strengths.setdefault((other, not kind), total / point.n)
    return strengths


class Parse:
    def __init__(self, lexicon, tokens):
        self.lexicon, self.words, self.stops = lexicon, [], set()
        for token in tokens:
            self.stops.add(len(self.words)) if token == "," else self.words.append(token)
        self.links, self.used, self.events, self.forced = {}, defaultdict(int), [], 0
        for k in range(len(self.words)):
            if k and k not in self.stops:
                self.step(k)
            self.left_events(k)
            self.right_events(k)
        self.right_events(len(self.words))

    def targets(self, x, side):
        return sorted((y for source, y in self.links if source == x and (y - x) * side > 0), key=lambda y: y * side)

    def end(self, x, side):
        return self.end(targets[-1], side) if (targets := self.targets(x, side)) else x

    def reaches(self, x, y):
        return self.end(x, -1) <= y <= self.end(x, 1)

    def first(self, x, y):
        return next(self.links[x, z] for z in self.targets(x, 1 if y > x else -1) if self.reaches(z, y))

    def parent(self, y):
        return next((x for x in range(y) if (x, y) in self.links), None)

    def parent_depth(self, y):
        return self.links.get((self.parent(y), y))

    def chain(self, x):
        return [] if x is None or x < 0 else [x, *self.chain(self.parent(x))]

    def is_deep(self, x, *sides):
        return any(self.links[x, y] for side in sides for y in self.targets(x, side))

    def is_walled(self, k):
        wall = next((y for y in self.chain(k) if self.parent_depth(y)), None)
        return wall is not None and self.parent(wall) >= self.end(k, -1)

    def match(self, x, y):
        side = 1 if y > x else -1
        theirs, used, decisive, best = profile(self.lexicon, self.words[y], -side), self.used[x, side], [], 0
        for i in range(used + 1):
            point = self.lexicon[self.words[x], side, i]
            scores = {label: min(total / point.n, theirs.get(label, 0)) for label, total in point.live()}
            top = max(scores.values(), default=0)
            best, winners = max(best, top), [label for label in scores if scores[label] == top]
            if top > 0 and len(winners) == 1:
                decisive.append((i == used, top, -i, winners[0]))
        if not decisive:
            return Match(best=best)
        _, score, i, label = max(decisive)
        return Match(score, best, label, -i)

    def weigh(self, matches):
        """Each of the two words' weight as a source, and the depth."""
        h, g = sorted(matches, key=lambda x: (matches[x].score, x))
        side, top = 1 if h > g else -1, matches[g]
        if not top.score:
            return {g: 0, h: 0}, 0
        p, q, side = (h, g, -side) if top.label[1] else (g, h, side)
        point = self.lexicon[top.label[0], side, 0]
        by_seed = point.into <= 0 and abs(point.seed) >= abs(point.into)
        alpha, beta = (min(top.score, point.mean(v)) for v in (point.out, point.seed if by_seed else point.into))
        depth = int(alpha <= 0 and point.seed < 0 < point.into)
        if alpha <= 0 and beta <= 0:
            alpha, beta = matches[p].best if alpha == 0 else alpha, matches[q].score
        return {p: alpha, q: beta}, depth

    def add(self, x, y, depth, point):
        side = 1 if y > x else -1
        self.links[x, y] = depth
        self.used[x, side] += point == self.used[x, side]

    def candidates(self, k, rival):
        leftward, start, parent = self.targets(k, -1), self.end(k, -1), self.parent(k)
        for x in self.chain(k - 1)[1:] if parent is None else []:
            between = range(x + 1, k)
            is_blocked = any(self.reaches(y, x) and self.is_deep(y, -1, 1) for y in between)
            if is_blocked or (leftward and x > leftward[-1]) or (rival is not None and x < rival):
                continue
            depths = {1} if self.is_deep(x, 1) or any((y, x) in self.links for y in between) else {0, 1}
            if self.reaches(k, x):
                depths &= {self.first(k, x)}
            yield x, k, depths & {self.parent_depth(start)} if x == rival else depths
        if 0 <= (a := start - 1) < k - 1 and not self.is_walled(k):
            is_deep = self.is_deep(k, -1) or self.parent_depth(k) or (parent is not None and parent > a)
            depths = {1} if is_deep else {0, 1}
            if self.reaches(a, k):
                depths &= {self.first(a, k)}
            if parent is not None and self.reaches(a, parent):
                depths &= {self.parent_depth(k)}
            yield k, a, depths if rival is None else depths & {self.links[k, leftward[-1]]}

    def winner(self, candidates):
        leader, lead, flag = None, 0, False
        for x, y, depths in candidates:
            own = self.match(x, y)
            weights, depth = self.weigh({x: own, y: Match() if own.score else self.match(y, x)})
            if (weight := weights[x]) <= 0 or depth not in depths:
                continue
            fresh = own.point in (None, self.used[x, 1 if y > x else -1])
            if x < y:
                wins = weight > lead
            else:
                wins = fresh == flag and (weight > lead or (weight == lead and x - y < leader[1] - leader[0]))
            if wins or (fresh and not flag):
                leader, lead, flag = (x, y, depth, own.point), weight, flag or fresh
        return leader

    def claim(self, candidate):
        x, y, _ = candidate
        point = self.lexicon[self.words[x], 1 if y > x else -1, 0]
        return len(point.live()), point.ranking[0][1] if point.ranking else 0, -abs(x - y), x < y

    def step(self, k):
        matches = {k - 1: self.match(k - 1, k), k: self.match(k, k - 1)}
        weights, depth = self.weigh(matches)
        for x, y in (k - 1, k), (k, k - 1):
            if weights[x] > 0:
                self.add(x, y, depth, matches[x].point)
        while True:
            rival = self.parent(self.end(k, -1))
            if self.end(k, -1) == k or rival is None or self.end(rival, 1) >= k:
                rival = None
            candidates = [candidate for candidate in self.candidates(k, rival) if candidate[2]]
            if winner := self.winner(candidates):
                self.add(*winner)
            elif rival is not None:
                x, y, depths = max(candidates, key=self.claim)
                self.add(x, y, min(depths), None)
                self.forced += 1
            else:
                return

    def left_events(self, k):
        others = [*self.targets(k, -1), -1 if self.is_walled(k) else self.end(k, -1) - 1]
        self.events += [(k, -1, i, y) for i, y in enumerate(others) if i <= self.used[k, -1]]

    def right_events(self, k):
        for x in self.chain(k - 1):
            if (i := len(set(self.targets(x, 1)) - {k})) <= self.used[x, 1]:
                self.events.append((x, 1, i, k))
            if (x, k) in self.links:
                break

    def smallest(self, x, side):
        shallow = [y for y in self.targets(x, side) if not self.links[x, y]]
        if not shallow:
            return x
        return (self.smallest if self.reaches(shallow[-1], x) else self.end)(shallow[-1], side)

    def brackets(self):
        """Over words, end excluded, without the whole sentence's."""
        size = len(self.words)
        found = {(edge(x, -1), edge(x, 1) + 1) for x in range(size) for edge in (self.smallest, self.end)}
        return {(start, end) for start, end in found if 1 < end - start < size}


def learn(sentences):
    lexicon, totals = defaultdict(Point), defaultdict(float)
    for tokens in sentences:
        parse = Parse(lexicon, tokens)
        before = {(word, side, 0): deepcopy(lexicon[word, side, 0]) for word in parse.words for side in (-1, 1)}
        for x, side, i, y in parse.events:
            point = lexicon[key := (parse.words[x], side, i)]
            point.n += 1
            if not 0 <= y < len(parse.words) or x + (side > 0) in parse.stops:
                point.stop += 1
                continue
            other, short = parse.words[y], []
            for label, strength in profile(before, other, -side).items():
                short = offer(short, label, strength)
            for label, strength in short:
                if side > 0 or label == (other, True) or label not in profile(before, other, -1):
                    totals[key, label] += strength
                    point.ranking = offer(point.ranking, label, totals[key, label])
            if i == 0:
                near, far = before[other, -side, 0], before[other, side, 0]
                point.seed += bool(near.live() and not far.live()) - bool(near.ranking and not near.live())
                point.out += near.mean(near.seed)
                point.into += near.mean(near.out)
    return lexicon
