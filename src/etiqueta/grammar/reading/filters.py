"""Morphological filters: POSIX regular expressions in which a small letter matches its capital."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

from etiqueta.errors import GrammarError

MAX_FILTER = 1000
MAX_REPEAT = 100
MAX_NESTING = 20
MAX_FILTERED = 200
"""A longer unit, or run of digits, passes no filter."""

_SET = r"\[\^?\]?(?:\[:\w+:\]|\\.|[^\]\\])*\]"
_PIECE = re.compile(_SET + r"|\\.|\(\?:|\{\d*,?\d*\}|.", re.DOTALL)
_BASIC_PIECE = re.compile(_SET + r"|\\.|.", re.DOTALL)
_MEMBER = re.compile(r"\[:(\w+):\]|(\\[dws])|\\?(.)(?:-\\?(.))?", re.DOTALL)
_LATIN = "".join(map(chr, range(0x250)))
_NAMED: dict[str, Callable[[str], bool]] = {
    "alpha": str.isalpha,
    "alnum": str.isalnum,
    "digit": str.isdecimal,
    "lower": str.islower,
    "upper": str.isupper,
    "space": str.isspace,
    "punct": lambda character: character.isprintable() and not character.isalnum(),
}


class _Item(NamedTuple):
    """One character (as a Python pattern), an anchor, or alternatives; and how often."""

    body: str | list[list[_Item]]
    least: int = 1
    most: int = 1


@lru_cache(maxsize=1024)
def compile_filter(pattern: str, exact_case: bool) -> Callable[[str], object]:
    """A test of whether the pattern is found in a unit, which never takes exponential time."""
    try:
        if len(pattern) > MAX_FILTER:
            raise ValueError(f"it is longer than {MAX_FILTER} characters")
        pieces = _PIECE.findall(pattern)[::-1]
        whole = _Item(_parse(pieces, exact_case, 0))
        if pieces:
            raise ValueError("a ) has no (")
    except ValueError as error:
        raise GrammarError(f"the filter <<{pattern[:60]}>> is wrong: {error}") from None
    if _choices(whole) > 64 * MAX_FILTERED**2:
        return partial(_search, whole)
    if all(branch[-1:] == [_Item("$")] for branch in whole.body) and pattern[0] != "^":
        # An ending is tried at one place if the unit is read backwards, and otherwise at each.
        match = re.compile(_python(_backwards(whole)), re.DOTALL).match
        return lambda unit: match(unit[::-1])
    return re.compile(_python(whole), re.DOTALL).search


def from_basic(pattern: str) -> str:
    """A pattern in POSIX's basic syntax, as one in the extended syntax."""
    pieces = _BASIC_PIECE.findall(pattern)
    extended: list[str] = []
    for index, piece in enumerate(pieces):
        opens = index == 0 or pieces[index - 1] == r"\("
        closes = pieces[index + 1 : index + 2] in ([], [r"\)"])
        is_literal = {"^": not opens, "$": not closes, "*": opens or extended[-1:] == ["^"]}
        if piece in (r"\(", r"\)", r"\{", r"\}"):
            extended.append(piece[1])
        elif is_literal.get(piece, piece in tuple("(){}|+?")):
            extended.append("\\" + piece)
        else:
            extended.append(piece)
    return "".join(extended)


def _parse(pieces: list[str], exact_case: bool, depth: int) -> list[list[_Item]]:
    if depth > MAX_NESTING:
        raise ValueError(f"its groups are nested more than {MAX_NESTING} deep")
    branches: list[list[_Item]] = [[]]
    while pieces and pieces[-1] != ")":
        piece, items = pieces.pop(), branches[-1]
        if piece == "|":
            branches.append([])
        elif piece in ("(", "(?:"):
            items.append(_Item(_parse(pieces, exact_case, depth + 1)))
            if not pieces:
                raise ValueError("a ( is not closed")
            pieces.pop()
        elif piece[0] in "?*+{":
            if not items or items[-1].body in ("^", "$") or items[-1][1:] != (1, 1):
                raise ValueError(f"{piece} has nothing to repeat")
            items[-1] = _Item(items[-1].body, *_bounds(piece))
        else:
            items.append(_Item(piece if piece in "^$." else _characters(piece, exact_case)))
    return branches


def _bounds(piece: str) -> tuple[int, int]:
    if piece in "?*+":
        return int(piece == "+"), 1 if piece == "?" else MAX_FILTERED
    low, comma, high = piece[1:-1].partition(",")
    least = int(low or 0)
    most = int(high) if high else MAX_FILTERED if comma else least
    if not (low or high) or least > most or max(least, int(high or 0)) > MAX_REPEAT:
        raise ValueError(f"{piece} is not a repetition of up to {MAX_REPEAT}")
    return least, most


@lru_cache(maxsize=1024)
def _characters(piece: str, exact_case: bool) -> str:
    if piece in ("[", "\\", "[]", "[^]"):
        raise ValueError(f"a {piece[0]} is not closed")
    if piece[0] == "\\" and piece[1].isalnum():
        if piece[1] not in "dwsDWS":
            raise ValueError(f"{piece} is not supported")
        return piece
    negated = piece.startswith("[^")
    members = piece[1 + negated : -1] if piece[0] == "[" else piece
    parts = []
    for name, escape, low, high in _MEMBER.findall(members):
        if name and name not in _NAMED:
            raise ValueError(f"there is no class [:{name}:]")
        if high and high < low:
            raise ValueError(f"the range {low}-{high} runs backwards")
        parts.append(escape or re.escape("".join(filter(_NAMED[name], _LATIN)) if name else low))
        parts.append(high and f"-{re.escape(high)}")
        if low and not exact_case:
            letters = (c for c in _LATIN + low if low <= c <= (high or low) and c.islower())
            parts += [capital for capital in map(str.upper, letters) if len(capital) == 1]
    return f"[{'^' * negated}{''.join(parts)}]"


def _python(item: _Item) -> str:
    body = item.body
    if not isinstance(body, str):
        body = "(?:" + "|".join("".join(map(_python, branch)) for branch in body) + ")"
    return body if item[1:] == (1, 1) else f"{body}{{{item.least},{item.most}}}"


def _backwards(item: _Item) -> _Item:
    if isinstance(item.body, str):
        return item._replace(body={"^": "$", "$": "^"}.get(item.body, item.body))
    return item._replace(body=[list(map(_backwards, branch[::-1])) for branch in item.body])


def _choices(item: _Item) -> float:
    """A bound on the paths that a backtracking matcher could try from one place."""
    paths = 1.0
    if not isinstance(item.body, str):
        paths = 0.0
        for branch in item.body:
            product = 1.0
            for part in branch:
                product *= _choices(part)
            paths += product
        if item.most > 1:
            return float("inf")
    return paths * (item.most - item.least + 1)


def _search(whole: _Item, unit: str) -> bool:
    """Match from all places at once, with sets of places as bits."""
    places = range(len(unit) + 1)
    reach: dict[tuple[int, int], int] = {}

    def once(item: _Item, starts: int) -> int:
        ends = 0
        for place in places:
            if starts >> place & 1:
                if (id(item), place) not in reach:
                    reach[id(item), place] = from_place(item.body, place)
                ends |= reach[id(item), place]
        return ends

    def from_place(body: str | list[list[_Item]], place: int) -> int:
        if body in ("^", "$"):
            return (place == (0 if body == "^" else len(unit))) << place
        if isinstance(body, str):
            return bool(re.match(body, unit[place : place + 1])) << place + 1
        ends = 0
        for branch in body:
            reached = 1 << place
            for item in branch:
                reached = repeated(item, reached)
            ends |= reached
        return ends

    def repeated(item: _Item, starts: int) -> int:
        for _ in range(item.least):
            starts = once(item, starts)
        ends = starts
        for _ in range(item.most - item.least):
            if not (starts := once(item, starts) & ~ends):
                break
            ends |= starts
        return ends

    return repeated(whole, (1 << len(places)) - 1) != 0
