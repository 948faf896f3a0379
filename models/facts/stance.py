"""Whether a sentence asserts a clause, or only reports, supposes, asks or denies it.

Example:
    If the pump breaks the seal, the town will lose its water.
    the pump | breaks | the seal | conditional
    the town | will lose | its water | conditional
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterator, Sequence

from cascadeparse.models.facts.cues import Cue
from cascadeparse.models.facts.marks import COLON
from cascadeparse.models.facts.nodes import Node
from cascadeparse.models.facts.predicates import Construction, Predicate
from cascadeparse.models.facts.triple import Stance
from cascadeparse.models.facts.words import ADVERB, CONJUNCTION, OPENER, PREPOSITION, REACH, Sentence

_NEGATIVE = Cue.NOT | Cue.NEITHER | Cue.NOBODY


def take_stances(sentence: Sentence, statements: Sequence[Predicate], quoted: set[int]) -> None:
    """From left to right, so that a clause can take over the stance of the one that holds it."""
    lent = _lent_stances(sentence, statements)
    clauses = {statement.clause for statement in statements}
    before = None
    for statement in statements:
        if statement.construction is Construction.CLAUSE:
            stance = _of_clause(sentence, statement, before, _is_embedded(sentence, statement, clauses))
        else:
            stance = _of_borrower(sentence, statement)
        if stance == "asserted":
            is_quoted = statement.verbs[0].start in quoted and sentence.words[statement.subject.start].start in quoted
            stance = lent.get(statement) or ("reported" if is_quoted else _hedge(sentence, statement))
        statement.stance, before = stance, statement
    # A denial is the clause's own: in *nobody came, and so the shop closed* the shop did close.
    for statement in statements:
        if _is_denied(sentence, statement):
            statement.stance = "denied"


def _of_borrower(sentence: Sentence, statement: Predicate) -> Stance:
    """The stance of a relative clause, a joined verb, a participle or a reporting clause."""
    if statement.construction is Construction.RELATIVE:
        return "asserted" if sentence.words[statement.opening.start].cues & Cue.RELATIVE else "reported"
    other = statement.peer or _governor_of(statement)
    if other:
        # The tree has it in what was said, but missed the verb that it is joined to there.
        is_said = other is statement.governor and other.cues & Cue.SAYS and _kind_above(statement) != "verb"
        return "reported" if is_said else other.stance
    return "asserted" if sentence.is_english or statement.construction is Construction.TAG else "reported"


def _kind_above(statement: Predicate) -> str:
    return statement.phrase.parent.kind if statement.phrase.parent else ""


def _of_clause(sentence: Sentence, statement: Predicate, before: Predicate | None, is_embedded: bool) -> Stance:
    """The stance of a clause with its own subject, by the words that open it. `before` is the previous statement."""
    words, start = sentence.words, statement.opening.start
    cues, governor = _opening_cues(sentence, statement), _governor_of(statement)
    if before and before.end == start and not words[start].pause:
        governor = before
    if cues & Cue.WHETHER or (cues & Cue.IF and _asks(governor, start)):
        return "questioned"
    if cues & (Cue.IF | Cue.AS_IF):
        return "conditional"
    is_joined = any(words[place].role == CONJUNCTION for place in statement.opening)
    if cues & Cue.THAT and not statement.displaced:
        if is_joined:
            return before.stance if before and before.stance != "asserted" else "reported"
        return _of_content(sentence, statement, governor)
    if cues & (Cue.BECAUSE | Cue.RELATIVE) or (
        sentence.is_english and words[statement.subject.start].cues & Cue.RELATIVE
    ):
        return "asserted"
    main: Stance = "questioned" if sentence.is_question else "asserted"
    if cues & Cue.WHEN:
        return governor.stance if governor else "asserted" if before or is_embedded else main
    if is_joined:
        # It goes on with the clause before, unless a comma or the tree takes it back to the top.
        goes_on = before and (governor or (before.governor and not words[start].pause))
        peer = governor if before and before.construction is Construction.RELATIVE else before
        return peer.stance if goes_on and peer else main
    if governor and (words[start].pause < COLON or governor.cues & Cue.SAYS):
        return _of_content(sentence, statement, governor)
    return "reported" if is_embedded else main


def _opening_cues(sentence: Sentence, statement: Predicate) -> int:
    words, opening = sentence.words, statement.opening
    return sentence.cues_in(words[opening.start].start, words[opening.stop].start)


def _governor_of(statement: Predicate) -> Predicate | None:
    """The nearest governor that has a subject, which an infinitive has not."""
    governor = statement.governor
    for _ in range(REACH):
        if governor is None or governor.construction:
            break
        governor = governor.governor
    return governor


def _asks(governor: Predicate | None, place: int) -> bool:
    """Whether an *if* at this place means *whether*, as in *asked her if*."""
    return governor is not None and bool(governor.cues & (Cue.ASKS | Cue.KNOWS)) and place - governor.end <= 1


def _of_content(sentence: Sentence, statement: Predicate, governor: Predicate | None) -> Stance:
    """A clause that is the content of a verb or a noun: *denied that*, *no evidence that*, *knows that*."""
    words, start = sentence.words, statement.opening.start
    cues = sentence.cues_in(words[start - 1].start, words[start - 1].end)
    if governor and start - governor.end <= 1:
        cues |= governor.cues | (words[governor.subject.start].cues & Cue.NOBODY)
    if cues & Cue.KNOWS and not cues & (_NEGATIVE | Cue.SAYS | Cue.DENIES | Cue.MODAL | Cue.TO):
        return governor.stance if governor else "asserted"
    if cues & Cue.KNOWS and not cues & Cue.DENIES:
        # *She does not know that it closed* does not deny that it closed.
        return "reported"
    return "denied" if bool(cues & Cue.DENIES) != bool(cues & _NEGATIVE) else "reported"


def _is_embedded(sentence: Sentence, statement: Predicate, clauses: set[Node | None]) -> bool:
    """Whether it lies within another phrase or statement, or stands behind an opener that is no cue."""
    if len(clauses) == 1:
        return False
    if any(sentence.words[place].role not in (ADVERB, CONJUNCTION) for place in statement.opening):
        return not sentence.is_english or _has_unknown_opener(sentence, statement) or _lies_within(statement, clauses)
    return _lies_within(statement, set() if sentence.is_english else clauses)


def _has_unknown_opener(sentence: Sentence, statement: Predicate) -> bool:
    """Whether a word that is no cue opens the clause: the tree brackets the two, and there is no comma between."""
    opener, after = sentence.words[statement.opening.stop - 1], sentence.words[statement.opening.stop]
    is_bracketed = statement.clause is not None and statement.clause.parent is opener.phrase
    is_whole = is_bracketed and len(opener.phrase.children) == 2
    return opener.role == OPENER and not opener.cues and not after.pause and is_whole


def _lies_within(statement: Predicate, clauses: set[Node | None]) -> bool:
    node = statement.clause
    for _ in range(REACH):
        if node is None or (node := node.parent) is None:
            break
        if node in clauses or (node.kind in ("verb", "noun", "adposition") and node.start):
            return True
    return False


def _lent_stances(sentence: Sentence, statements: Sequence[Predicate]) -> dict[Predicate, Stance]:
    """A condition lends its stance to what follows from it, and *she said* to what she said."""
    lent: dict[Predicate, Stance] = {}
    if any(statement.construction is Construction.TAG for statement in statements):
        said = (Construction.CLAUSE, Construction.CONJUNCT)
        lent = {statement: "reported" for statement in statements if statement.construction in said}
    for number, statement in enumerate(statements):
        cues = _opening_cues(sentence, statement) if statement.construction is Construction.CLAUSE else 0
        if sentence.is_english and statement.opening and not cues and _has_unknown_opener(sentence, statement):
            # The few openers that assert, such as *because*, are all cues. So an unknown one is taken for an *if*.
            cues = Cue.IF
        if cues & (Cue.IF | Cue.WHEN) and not _asks(_governor_of(statement), statement.opening.start):
            earlier, later = statements[max(number - REACH, 0) : number], statements[number + 1 : number + REACH]
            main = _main_clause(sentence, statement, earlier, later)
            if main and cues & Cue.IF:
                lent[main] = "conditional"
            elif main and main.cues & Cue.FUTURE and not cues & Cue.BECAUSE:
                # *Once the glue holds, we will…* does not say that it holds.
                lent[statement] = lent[main] = "conditional"
    return dict(_after_stray_openers(sentence, statements)) | lent


def _after_stray_openers(sentence: Sentence, statements: Sequence[Predicate]) -> Iterator[tuple[Predicate, Stance]]:
    """For openers that begin no statement, as when the parser missed the verb of *if it rains*.

    The statements around such an *if* are conditional, and the one after *that, in May, …* is reported.
    """
    opened = {place for statement in statements for place in statement.opening}
    starts = [statement.start for statement in statements]
    for word in sentence.words:
        if word.role == OPENER and word.place not in opened:
            number = bisect(starts, word.place)
            if word.cues & Cue.IF:
                around = statements[max(number - 1, 0) : number + (not number or bool(word.pause))]
                yield from ((statement, "conditional") for statement in around)
            elif word.cues & Cue.THAT and sentence.words[word.place + 1].role in (PREPOSITION, ADVERB):
                yield from ((statement, "reported") for statement in statements[number : number + 1])


def _main_clause(
    sentence: Sentence, statement: Predicate, earlier: Sequence[Predicate], later: Sequence[Predicate]
) -> Predicate | None:
    """The next clause at its own level that nothing opens, or else the one that holds it or goes before it."""
    words = sentence.words
    for other in later:
        is_bare = other.construction is Construction.CLAUSE and all(words[at].role == ADVERB for at in other.opening)
        if is_bare and other.governor is statement.governor:
            return other
    clauses = (other for other in reversed(earlier) if other.construction is not Construction.RELATIVE)
    return _governor_of(statement) or next(clauses, None)


def _hedge(sentence: Sentence, statement: Predicate) -> Stance:
    """*Allegedly*, *according to* and *perhaps* bear on their own clause, wherever in it they stand."""
    first = statement.opening.start if statement.construction is Construction.CLAUSE else statement.start
    start, end = sentence.words[first].start, statement.verbs[-1].end
    cues = sentence.cues_in(max(start, end - REACH), end)
    if cues & Cue.HEARSAY or sentence.cues_in(end, min(statement.phrase.end + 2, end + REACH)) & Cue.HEARSAY:
        return "reported"
    before = sentence.words[statement.start - 1].cues | sentence.words[statement.subject.start - 1].cues
    is_choice = before & Cue.OR and not statement.peer
    return "conditional" if cues & Cue.PERHAPS or is_choice else "asserted"


def _is_denied(sentence: Sentence, statement: Predicate) -> bool:
    """By *neither*, *nor*, *nobody* or *not all*. A *not* in the verb group needs no stance: the relation keeps it."""
    words = sentence.words
    cues = statement.cues | words[statement.start - 1].cues
    if statement.construction in (Construction.CLAUSE, Construction.CONJUNCT):
        subject = statement.subject.start
        follows_not = words[subject - 1].cues & Cue.NOT and not words[subject].pause
        if words[subject].cues & Cue.NOBODY or (follows_not and statement.stance == "asserted"):
            return True
        cues |= words[subject].cues | words[subject - 1].cues
    return bool(cues & Cue.NEITHER)
