"""Made-up languages with known trees."""

import random

DETERMINERS = ["the", "a", "this", "every", "that"]
ADJECTIVES = ["old", "small", "green", "quiet", "heavy", "bright", "narrow", "young"]
NOUNS = [
    "boat",
    "river",
    "town",
    "wall",
    "keeper",
    "letter",
    "horse",
    "market",
    "bridge",
    "garden",
    "teacher",
    "window",
    "road",
    "child",
    "lamp",
    "storm",
]
VERBS = ["followed", "found", "carried", "passed", "painted", "watched", "reached", "built"]
PREPOSITIONS = ["in", "near", "under", "behind", "with"]


def _phrase(rng):
    words = [rng.choice(DETERMINERS), *rng.sample(ADJECTIVES, rng.choice([0, 0, 1, 2])), rng.choice(NOUNS)]
    return words, "(NP " + " ".join(f"(W {word})" for word in words) + ")"


def _sentence(rng):
    words, tree = _phrase(rng)
    links = [rng.choice(VERBS), *rng.choices(PREPOSITIONS, k=rng.randrange(3))]
    for link in links:
        phrase, bracketed = _phrase(rng)
        words, tree = [*words, link, *phrase], f"{tree} (XP (W {link}) {bracketed}"
    return " ".join([*words, "."]), f"(S {tree}{')' * len(links)} (. .))"


def treebank(count, seed=0):
    """Distinct tokenised sentences of simple English, each with its tree."""
    rng, found = random.Random(seed), {}
    while len(found) < count:
        found.update([_sentence(rng)])
    return found


def english(count, seed=0):
    return list(treebank(count, seed))


def head_final(count, seed=0):
    """Nothing like English: other letters, and a few particles that follow many different stems."""
    rng = random.Random(seed)
    stems = ["".join(rng.choices("бвгдклмнпрстаоуие", k=5)) for _ in range(300)]

    def sentence():
        phrases = [
            f"{rng.choice(stems[:220])} {rng.choice(['га', 'во', 'ни', 'де'])}" for _ in range(rng.randint(2, 4))
        ]
        return f"{' '.join(phrases)} {rng.choice(stems[220:])} {rng.choice(['та', 'ру'])} ."

    return [sentence() for _ in range(count)]
