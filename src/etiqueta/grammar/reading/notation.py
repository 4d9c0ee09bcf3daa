"""The text notation for grammars, as docs/reference/grammars.md gives it."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from etiqueta.errors import GrammarError
from etiqueta.grammar.dictionaries.entries import unescape
from etiqueta.grammar.reading.brackets import BRACKET, Bracket
from etiqueta.grammar.reading.filters import MAX_REPEAT
from etiqueta.grammar.reading.graph import (
    EXACT,
    FINAL,
    INITIAL,
    MAX_BOXES,
    WHOLE_NUMBERS,
    Atom,
    Box,
    Call,
    Event,
    Graph,
    Literals,
    Phrase,
    Sign,
    is_text,
    merge_literals,
    parse_output,
    quoted_atoms,
    variable_mark,
)
from etiqueta.grammar.reading.masks import ANY, NUMBER, Mask

MAX_NESTING = 50

_NAME = r"\w[\w-]*+"
_QUOTED = r"""'(?:\\.|[^\\'\n])*+'|"(?:\\.|[^\\"\n])*+\""""
_DEFINITION = re.compile(rf"(?:(list)[ \t]+)?({_NAME})[ \t]*=")
_INCLUDE = re.compile(rf"include[ \t]+({_QUOTED})(?:\s|#.*+)*+")
_ENTRY = re.compile(rf"#.*|({_QUOTED})(?=[ \t]*(?:[,#\n]|$))|([^,#\s][^,#\n]*)")
_TOKEN = re.compile(
    rf"""(?P<skip>\s+|\#.*)
    | (?P<word>[^\W_]+(?:-[^\W_]+)*)
    | (?P<quoted>{_QUOTED})
    | (?P<call>@{_NAME})
    | (?P<mask>(?:<(?!<)(?P<name>(?:\\.|[^\\>\n])*+)>|(?=<<.+?>>))
        (?:<<(?P<filter>.+?)>>(?:_(?P<options>[a-z]+)_)?)?)
    | (?P<bracket>{BRACKET})
    | (?P<repeat>[?*+]|\{{\s*[0-9]+\s*(?:,\s*[0-9]*\s*)?\}})
    | (?P<entity>\{{\s*(?P<label>[^\s:{{}}<>"'/]+)\s*:)
    | (?P<output>\{{\s*(?P<text>{_QUOTED})\s*\}})
    | (?P<variable>\$\|?\w+[()])
    | (?P<sign>\(\?(?:<?[=!])|.)""",
    re.VERBOSE,
)
_PLACES = {sign: Sign(sign) for sign in "~_^$"}
_CONTEXTS = {"(?=": Sign.CONTEXT, "(?!": Sign.NEGATIVE_CONTEXT}


def parse_notation(text: str, path: str | None) -> tuple[list[Graph], list[tuple[str, int]]]:
    """A file's rules, and the files that it includes with the line of each."""
    rules, includes = [], []
    preamble, *definitions = re.split(r"^(?=[^\s#|)}])", text, flags=re.MULTILINE)
    for line, written in enumerate(preamble.split("\n"), 1):
        if written.strip() and not written.lstrip().startswith("#"):
            raise GrammarError("a definition must start at the margin", path, line)
    for block in definitions:
        if include := _INCLUDE.fullmatch(block):
            includes.append((unescape(include[1][1:-1]), line))
        elif head := _DEFINITION.match(block):
            rules.append(Graph(head[2], [Box("", line=line), Box("", line=line)], path))
            (_read_list if head[1] else _read_rule)(rules[-1], block[head.end() :], line)
        else:
            cause = 'expected Name = ..., list Name = ... or include "file" at the margin'
            raise GrammarError(f"{cause}, got {block.splitlines()[0][:60]!r}", path, line)
        line += block.count("\n")
    return rules, includes


def _read_list(graph: Graph, body: str, line: int) -> None:
    phrases = []
    for entry in _ENTRY.finditer(body):
        quoted, bare = entry.groups()
        if bare and bare[0] in "'\"":
            line += body.count("\n", 0, entry.start())
            cause = f"a quote must hold a whole entry, got {bare[:60]!r}"
            raise GrammarError(f"list {graph.name}: {cause}", graph.path, line)
        if text := (unescape(quoted[1:-1]) if quoted else bare or "").strip():
            phrases.append(Phrase(text, WHOLE_NUMBERS | EXACT * entry[0].startswith('"')))
    if not phrases:
        raise graph.error(INITIAL, "the list is empty")
    label = " | ".join(phrase.text for phrase in phrases)
    graph.boxes.append(Box(label, [[Literals(tuple(phrases))]], [FINAL], line=line))
    graph.boxes[INITIAL].successors = [2]


def _read_rule(graph: Graph, body: str, line: int) -> None:
    parser = _Parser(graph.boxes, body, line)
    try:
        part = parser.alternatives(0)
        if parser.token is not None:
            raise GrammarError(f"unexpected {parser.token[0]!r}")
    except GrammarError as error:
        raise GrammarError(f"rule {graph.name}: {error.cause}", graph.path, parser.line) from None
    parser.chain(_Part(INITIAL, INITIAL), part, _Part(FINAL, FINAL))


class _Part(NamedTuple):
    """The boxes at which an expression is entered and left."""

    first: int
    last: int


class _Parser:
    """Recursive descent, adding each expression's boxes to the end of the graph."""

    def __init__(self, boxes: list[Box], body: str, line: int) -> None:
        self.boxes, self.tokens = boxes, _TOKEN.finditer(body)
        self.line = self.next_line = line
        self.token: re.Match[str] | None = None
        self.advance()

    def advance(self) -> None:
        self.token = None
        for token in self.tokens:
            if token.lastgroup != "skip":
                self.token, self.line = token, self.next_line
                return
            self.next_line += token[0].count("\n")

    def take(self, sign: str) -> bool:
        if found := self.token is not None and self.token[0] == sign:
            self.advance()
        return found

    def box(self, label: str = "", *atoms: Atom, output: str = "") -> _Part:
        self.make_room(1)
        self.boxes.append(Box(label, [list(atoms)], output=output, line=self.line))
        return _Part(len(self.boxes) - 1, len(self.boxes) - 1)

    def make_room(self, boxes: int) -> None:
        if len(self.boxes) + boxes > MAX_BOXES:
            raise GrammarError(f"the rule is too large: over {MAX_BOXES:,} boxes")

    def chain(self, *parts: _Part) -> _Part:
        for left, right in pairwise(parts):
            self.boxes[left.last].successors.append(right.first)
        return _Part(parts[0].first, parts[-1].last)

    def alternatives(self, depth: int) -> _Part:
        if depth > MAX_NESTING:
            raise GrammarError(f"brackets are nested more than {MAX_NESTING} deep")
        self.take("|")
        parts = [self.sequence(depth)]
        while self.take("|"):
            parts.append(self.sequence(depth))
            if self.is_text(parts[-2]) and self.is_text(parts[-1]):
                parts.pop()
                joined = self.boxes.pop()
                self.boxes[-1].label += f" | {joined.label}"
                self.boxes[-1].alternatives += joined.alternatives
        for part in filter(self.is_text, parts):
            box = self.boxes[part.first]
            box.alternatives = merge_literals(box.alternatives)
        if len(parts) == 1:
            return parts[0]
        fork, join = self.box(), self.box()
        for part in parts:
            self.chain(fork, part, join)
        return _Part(fork.first, join.last)

    def is_text(self, part: _Part) -> bool:
        return part.first == part.last and is_text(self.boxes[part.first].alternatives[0])

    def sequence(self, depth: int) -> _Part:
        parts = []
        while self.token is not None and self.token[0] not in ("|", ")", "}"):
            start = len(self.boxes)
            part = self.item(self.token, depth)
            while self.token is not None and self.token.lastgroup == "repeat":
                part = self.repeat(part, start, self.token[0])
                self.advance()
            parts.append(part)
        if not parts:
            raise GrammarError("an expression is missing; write <E> for one that reads nothing")
        return self.chain(*parts)

    def repeat(self, part: _Part, start: int, sign: str) -> _Part:
        bounds = {"?": "0,1", "*": "0,", "+": "1,"}.get(sign) or "".join(sign[1:-1].split())
        low, comma, high = bounds.partition(",")
        endless = bool(comma) and not high
        least, most = int(low[:9]), int(high[:9] or low[:9])
        copies = max(most, 1) if endless else most
        if least > most or not 1 <= copies <= MAX_REPEAT:
            raise GrammarError(f"{sign[:20]} is not a repetition of 1 to {MAX_REPEAT} times")
        boxes = self.boxes[start:]
        self.make_room(len(boxes) * copies)
        parts = [part]
        for _ in range(copies - 1):
            shift = len(self.boxes) - start
            for box in boxes:
                self.boxes.append(replace(box, successors=[to + shift for to in box.successors]))
            parts.append(_Part(part.first + shift, part.last + shift))
        entry, leave = self.box(), self.box()
        if endless:
            self.chain(parts[-1], parts[-1])
        self.chain(entry, *parts, leave)
        for skipped in range(least, copies):
            self.chain(parts[skipped - 1] if skipped else entry, leave)
        return _Part(entry.first, leave.last)

    def item(self, token: re.Match[str], depth: int) -> _Part:
        text = token[0]
        if label := token["label"]:
            first = self.tag(f"<{label}>", touches_next=True)
            return self.chain(first, self.enclosed("}", depth), self.tag(f"</{label}>"))
        if text == "(":
            return self.enclosed(")", depth)
        if text in _CONTEXTS:
            first = self.mark(_CONTEXTS[text])
            return self.chain(first, self.enclosed(")", depth), self.mark(Sign.CONTEXT_END))
        if text == "(?<=":
            return self.chain(self.enclosed(")", depth), self.mark(Sign.MATCH_START))
        output = unescape(token["text"][1:-1]) if token["output"] else ""
        part = self.box("" if token["output"] else text, *_atoms(token), output=output)
        self.advance()
        reads = token.lastgroup in ("word", "quoted", "mask", "call")
        if reads and self.token and self.token["bracket"] and self.token.start() == token.end():
            self.boxes[-1].label += self.token[0]
            self.boxes[-1].alternatives[0].insert(0, Bracket.parse(self.token[0]))
            self.advance()
        return part

    def tag(self, text: str, touches_next: bool = False) -> _Part:
        return self.box("", Event("output", text, touches_next=touches_next), output=text)

    def mark(self, sign: Sign) -> _Part:
        return self.box(sign.value, sign)

    def enclosed(self, closing: str, depth: int) -> _Part:
        line = self.line
        self.advance()
        part = self.alternatives(depth + 1)
        if not self.take(closing):
            raise GrammarError(f"the bracket opened on line {line} needs a {closing}")
        return part


def _atoms(token: re.Match[str]) -> list[Atom]:
    text, kind = token[0], token.lastgroup
    if kind in ("word", "quoted"):
        written = text if kind == "word" else unescape(text[1:-1])
        if text.startswith('"') and written:
            return quoted_atoms(written, WHOLE_NUMBERS)
        if not written.strip():
            raise GrammarError(f"{text} is empty; write <E> for nothing, or _ for a space")
        return [Literals((Phrase(written.strip(), WHOLE_NUMBERS),))]
    if kind == "call":
        return [Call(text[1:])]
    if text == "<E>":
        return []
    if kind == "mask":
        name = ANY if token["name"] is None else token["name"]
        if token["name"] is None and token.string[: token.start()][-1:].isalnum():
            raise GrammarError("a filter on literal text is not supported")
        mask = Mask.parse(name, token["filter"], token["options"] or "")
        return [Sign.NUMBER_START, mask] if mask.name == NUMBER else [mask]
    if kind == "bracket":
        return [Bracket.parse(text), Sign.WORD]
    if kind == "output":
        return parse_output(unescape(token["text"][1:-1]), touches_next=False)
    if mark := variable_mark(text):
        return [mark]
    if text in _PLACES:
        return [_PLACES[text]]
    if text == "(?<!":
        raise GrammarError("there is no (?<! a); write (?<= ^ | (?! a) <TOKEN>)")
    if kind == "repeat":
        raise GrammarError(f"{text} has nothing to repeat")
    if text in ("'", '"', "<", "[", "{"):
        raise GrammarError(f"a {text} is not closed, or does not hold what it should")
    raise GrammarError(f"unexpected {text!r}; to match it, write '{text}'")
