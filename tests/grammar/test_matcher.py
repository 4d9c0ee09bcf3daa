"""The automaton against a backtracking matcher that works on the expressions themselves."""

import random
import re

import pytest

from etiqueta.errors import DataError
from etiqueta.grammar import Grammar
from etiqueta.grammar.matching import joining, matcher, threads

LEAVES = {
    "a": r" ?[aA]\b",
    "b": r" ?[bB]\b",
    "B": r" ?B\b",
    '"a"': r" ?a\b",
    "'a b'": r" ?[aA] [bB]\b",
    "a-b": r" ?[aA] ?- ?[bB]\b",
    "'-'": r" ?-",
    "<FIRST>": r" ?[AB]",
    "<WORD>": r" ?[abAB]",
    "<!WORD>": r" ?[-\d]",
    "<TOKEN>": r" ?\S",
    "<NB>": r" ?(?<!\d)\d+",
    "<NB><<^1.$>>": r" ?(?<!\d)1\d(?!\d)",
    "12": r" ?(?<!\d)12(?!\d)",
}
PLACES = {"^": r"^", "$": r"$", "~": r"(?! )", "_": r"(?= )", "<E>": r""}


class Expression:
    """Its text in the notation, and a function from a place to its ends, best first."""

    def __init__(self, text, paths):
        self.text, self.paths = text, paths


def pattern(text, regex):
    def paths(line, at):
        if found := re.compile(regex).match(line, at):
            yield found.end(), ()

    return Expression(text, paths)


def sequence(left, right):
    def paths(line, at):
        for middle, first in left.paths(line, at):
            for end, second in right.paths(line, middle):
                yield end, first + second

    return Expression(f"{left.text} {right.text}", paths)


def either(left, right):
    def paths(line, at):
        yield from left.paths(line, at)
        yield from right.paths(line, at)

    return Expression(f"({left.text} | {right.text})", paths)


def repeated(body, sign, least, most):
    def paths(line, at, done=0):
        for middle, first in body.paths(line, at) if done < most else ():
            for end, second in paths(line, middle, done + 1):
                yield end, first + second
        if done >= least:
            yield at, ()

    return Expression(f"({body.text}){sign}", paths)


def context(body, sign):
    def paths(line, at):
        if any(body.paths(line, at)) == (sign == "="):
            yield at, ()

    return Expression(f"(?{sign} {body.text})", paths)


def output(name):
    return Expression(f'{{"{name}"}}', lambda line, at: iter([(at, ((at, name),))]))


class RandomGrammar:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.rules = []
        self.branches = [
            (self.expression(1) if self.random.random() < 0.35 else None, self.expression(3))
            for _ in range(self.random.randint(1, 4))
        ]
        main = [
            f'{f"(?<= {left.text})" if left else ""} {{"{number}"}} {body.text}'
            for number, (left, body) in enumerate(self.branches)
        ]
        self.text = "\n".join(["Main = " + "\n  | ".join(main), *self.rules])

    def leaf(self, table=LEAVES):
        return pattern(*self.random.choice(list(table.items())))

    def expression(self, depth):
        choose = self.random.choice
        kind = choose(
            ["leaf", "then", "then", "or", "repeat", "context", "output", "call", "place"]
        )
        if depth == 0 or kind == "leaf":
            return self.leaf()
        body = self.expression(depth - 1)
        if kind in ("then", "or"):
            return (sequence if kind == "then" else either)(body, self.expression(depth - 1))
        if kind == "repeat":
            bounds = [("?", 0, 1), ("*", 0, 99), ("+", 1, 99), ("{1,2}", 1, 2), ("{2,}", 2, 99)]
            return repeated(choose([self.leaf(), sequence(self.leaf(), body)]), *choose(bounds))
        if kind == "call":
            self.rules.append(f"R{len(self.rules)} = {body.text}")
            return Expression(f"@R{len(self.rules) - 1}", body.paths)
        if kind == "context":
            silent = context(self.expression(depth - 1), choose("=!"))
        else:
            silent = output(choose("xyz")) if kind == "output" else self.leaf(PLACES)
        return choose([sequence(silent, body), sequence(body, silent), either(body, silent)])

    def matches(self, line, mode):
        places = [0, *(index + 1 for index, character in enumerate(line) if character != " ")]
        found = {}
        for number, (left, body) in enumerate(self.branches):
            starts = {end for at in places for end, _ in left.paths(line, at)} if left else places
            for at in starts:
                start = at + (line[at : at + 1] == " ")
                for end, outputs in body.paths(line, at):
                    if end > at:
                        placed = [(max(place, start), name) for place, name in outputs]
                        found.setdefault((start, end), ((start, str(number)), *placed))

        def inside(a, b):
            return a != b and b[0] <= a[0] and a[1] <= b[1]

        kept = []
        for span in sorted(found):
            if mode == "longest" and any(inside(span, other) for other in found):
                continue
            if mode == "shortest" and any(inside(other, span) for other in found):
                continue
            if mode == "all" or not kept or kept[-1][1] <= span[0]:
                kept.append((*span, found[span]))
        return kept

    def line(self):
        words = ["a", "a", "b", "b", "A", "B", "-", "a-b", "12", "123", "1", "B-1"]
        return " ".join(self.random.choices(words, k=self.random.randint(0, 7)))


@pytest.mark.parametrize("batch", range(8))
@pytest.mark.filterwarnings("ignore:.*no rule calls")
def test_random_grammars_match_as_a_backtracking_matcher_does(batch, monkeypatch):
    if batch % 2:
        monkeypatch.setattr(threads, "_MANY_THREADS", 1)
    total = 0
    for seed in range(batch * 30, batch * 30 + 30):
        naive = RandomGrammar(seed)
        grammar = Grammar.from_state(Grammar.parse(naive.text).state())
        lines = [naive.line() for _ in range(5)]
        for mode in ("longest", "shortest", "all"):
            expected = [(n, *m) for n, line in enumerate(lines) for m in naive.matches(line, mode)]
            found = [(m.document, m.start, m.end, m.outputs) for m in grammar.locate(lines, mode)]
            assert found == expected, (naive.text, lines, mode)
            total += len(found)
    assert total > 300


def test_results_do_not_depend_on_blocks_or_on_forgetting_tables(monkeypatch):
    naive = RandomGrammar(3)
    text = "\n".join(naive.line() for _ in range(200))
    expected = Grammar.parse(naive.text).locate(text)
    monkeypatch.setattr(matcher, "_BLOCK", 7)
    monkeypatch.setattr(matcher, "_TABLE_ENTRIES", 20)
    monkeypatch.setattr(joining, "JOINED_CHARACTERS", 90)
    assert len(expected) > 50
    assert Grammar.parse(naive.text).locate(text) == expected


@pytest.mark.parametrize(
    ("rule", "count"),
    [
        ("<WORD>* fim", 0),
        ("(<WORD>* | a)* (a a)+", 1),
        ("a | a <WORD>* fim", 20_000),
        ("a (?= <WORD>* $)", 20_000),
        ("(?<= ^ <WORD>*) a (?! <WORD>* fim)", 20_000),
    ],
)
def test_loops_and_endless_contexts_get_through_a_long_line(rule, count):
    assert len(Grammar.parse(f"R = {rule}").locate("a " * 20_000)) == count


def test_a_grammar_with_exponentially_many_deterministic_states_runs():
    words = random.Random(0).choices("ab", k=1500)
    [match] = Grammar.parse("R = <WORD>* a <WORD>{30}").locate(" ".join(words))
    assert len(match.text.split()) == "".join(words[:-30]).rindex("a") + 31


def test_thousands_of_threads_advance_together():
    assert len(Grammar.parse("R = ((a?){50}){50} b").locate("a a a a b")) == 1


def test_tables_that_outgrow_memory_in_one_sentence_are_refused(monkeypatch):
    monkeypatch.setattr(threads, "MAX_TABLES", 1000)
    with pytest.raises(DataError, match="too many ways"):
        Grammar.parse("R = a <WORD>{30}").locate(" ".join(random.Random(0).choices("ab", k=500)))


def test_listing_all_matches_of_a_very_long_stretch_is_refused():
    with pytest.raises(DataError, match="more than 500 units"):
        Grammar.parse("R = a+").locate("a " * 600, "all")
