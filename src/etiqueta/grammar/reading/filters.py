"""Morphological filters: POSIX regular expressions in which a small letter matches its capital."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from math import prod

from etiqueta.errors import GrammarError

MAX_FILTER = 1000
MAX_REPEAT = 100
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
_IN_RE2 = {r"\w": r"\pL\pN_", r"\d": r"\p{Nd}", r"\s": r"\s\pZ"}


@lru_cache(maxsize=1024)
def compile_filter(pattern: str, exact_case: bool) -> Callable[[str], object]:
    """A test of whether the pattern is found in a unit, which never takes exponential time."""
    pieces = [piece.replace("(?:", "(") for piece in _PIECE.findall(pattern)]
    try:
        if len(pattern) > MAX_FILTER:
            raise ValueError(f"it is longer than {MAX_FILTER} characters")
        # A bound on the paths that a backtracking matcher could try from one place.
        groups = re.split("[()]", "".join(each for each in pieces if each in "(|)"))
        paths, written = prod(len(bars) + 1.0 for bars in groups), []
        for before, piece in pairwise(["(", *pieces]):
            if piece[0] not in "?*+{":
                written.append(piece if piece in "(|)^$." else _characters(piece, exact_case))
                continue
            if before[0] in "(|^$?*+{":
                raise ValueError(f"{piece} has nothing to repeat")
            least, most = _bounds(piece)
            paths *= float("inf") if before == ")" and most > 1 else most - least + 1
            written.append(
                piece if piece in "?*+" else f"{{{least},{most if most < MAX_FILTERED else ''}}}"
            )
        search = re.compile("".join(written), re.DOTALL).search
        return search if paths <= 64 * MAX_FILTERED**2 else _without_backtracking("".join(written))
    except (ValueError, re.error, RecursionError) as error:
        cause = getattr(error, "msg", error)
        raise GrammarError(f"the regular expression {pattern[:60]!r} is wrong: {cause}") from None


def _without_backtracking(pattern: str) -> Callable[[str], object]:
    """Arrow's RE2 takes linear time, but costs too much a call to serve every filter."""
    from pyarrow.compute import match_substring_regex

    pattern = re.sub(r"\\.", lambda found: _IN_RE2.get(found[0], found[0]), pattern)
    match_substring_regex("", pattern)  # A pattern that is too large fails here.
    return lambda unit: match_substring_regex(
        unit.encode(errors="replace").decode(), pattern
    ).as_py()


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


def _bounds(piece: str) -> tuple[int, int]:
    if piece in "?*+":
        return int(piece == "+"), 1 if piece == "?" else MAX_FILTERED
    low, comma, high = piece[1:-1].partition(",")
    least = int(low or 0)
    most = int(high) if high else MAX_FILTERED if comma else least
    if not (low or high) or least > most or max(least, int(high or 0)) > MAX_REPEAT:
        raise ValueError(f"{piece} is not a repetition of up to {MAX_REPEAT}")
    return least, most


def _characters(piece: str, exact_case: bool) -> str:
    if piece in ("[", "\\", "[]", "[^]"):
        raise ValueError(f"a {piece[0]} is not closed")
    if piece[0] == "\\" and piece[1].isalnum():
        if piece[1] not in "dwsDWS":
            raise ValueError(f"{piece} is not supported")
        return f"[{'^' * piece[1].isupper()}{piece.lower()}]"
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
