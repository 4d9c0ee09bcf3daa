"""The sentence ends that the layout shows: blank lines, headings, lists and short lines."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise

from etiqueta.text.tokenizer.tokens import is_emotive
from etiqueta.text.tokenizer.words import Words
from etiqueta.text.wordlists import DANGLING

_LINE_ENDS = "\n\r\v\f\x85\u2028\u2029"
_LINE_BREAK = re.compile(rf"[{_LINE_ENDS}](?:(?<=\r)\r?\n)?")
_ITEM = re.compile(
    r"""(?P<heading>\#{1,6}\ ) | (?P<dash>[-–+*•]\ ) | (?P<row>\|) | (?P<article>Art\.\ ?\d|§\ ?\d)
    | (?P<amount>(?:\d{1,3}(?:[,/]\d)?|[½¼¾])(?:k?g|m?l)?\ [a-zà-ÿ])
    | [*_(]{0,2}(?: (?P<number>\d{1,2}(?:\.\d{1,2})*) | (?P<roman>[IVX]{1,5}|[ivx]{2,4})
                  | (?P<letter>[a-z]|[A-Z](?=\))|[A-H](?=\.)) )(?:[.)]|\ ?[-–—])[*_]{0,2}\s""",
    re.VERBOSE,
)
_WIDEST_WRAP = 200
_LINES_AN_ITEM = 3
_LONGEST_AMOUNT = 7


def line_boundaries(words: Words) -> Iterator[int]:
    """Blank lines, and the ends of lines that were not broken merely to fit a width."""
    text, size = words.text, len(words.forms)
    if text.splitlines() == [text]:  # Far quicker than the search.
        return
    lines = [0]
    broken = set()  # The lines that open with the rest of a hyphenated word.
    for match in _LINE_BREAK.finditer(text):
        first = bisect_left(words.starts, match.end(), lines[-1])
        if first and words.ends[first - 1] > match.end():
            first = bisect_left(words.starts, words.starts[first - 1])
            broken.add(first)
        elif first == lines[-1] or match[0] == "\u2029":
            yield first
        if lines[-1] < first < size:
            lines.append(first)
    if len(lines) == 1:
        return
    widths = [words.ends[b - 1] - words.starts[a] for a, b in pairwise([*lines, size])]
    markers = [_marker(words, first) for first in lines]
    for line, first in enumerate(lines[1:]):
        if first in broken:
            continue
        if (markers[line] or markers[line + 1]) and _is_marked_off(
            words, first, markers, line, first - lines[line]
        ):
            yield first
            continue
        last, following = words.kinds[first - 1], words.kinds[first]
        may_end = following not in "l,.!:)" or (following == "l" and last in ".!")
        if may_end and not _is_unfinished(words, first) and _is_short(words, lines, widths, line):
            yield first


def heads_article(words: Words, number: int) -> bool:
    """Whether this word numbers an article of a law, whose text goes on in the same sentence."""
    return number > 0 and words.forms[number - 1] in ("Art.", "ART.", "§")


def _marker(words: Words, first: int) -> str | None:
    """The sort of mark with which a line opens as a heading or as an item of a list."""
    if item := _ITEM.match(words.text, words.starts[first]):
        return item.lastgroup
    return "picture" if words.kinds[first] == "s" and is_emotive(words.forms[first]) else None


def _is_marked_off(
    words: Words, first: int, markers: list[str | None], line: int, size: int
) -> bool:
    """Whether `line`, of `size` words, is a heading, or the next (from `first`) one or an item."""
    marker = markers[line + 1]
    if "heading" in (marker, markers[line]):
        return True
    if marker == "amount":  # As in a recipe's ingredients.
        is_repeated = markers[line : line + 3].count(marker) > 1
        return is_repeated and size <= _LONGEST_AMOUNT and not _is_unfinished(words, first)
    if marker == "article" and words.kinds[first - 1] == "C":  # Under a title in capitals.
        return True
    if marker is None or words.kinds[first - 1] in ".:":
        return marker is not None
    # Wrapped prose may happen to put a dash or a number first, but seldom twice in a row.
    reach = 1 if marker == "dash" else _LINES_AN_ITEM
    return markers[max(0, line + 1 - reach) : line + 2 + reach].count(marker) > 1


def _is_unfinished(words: Words, stop: int) -> bool:
    """Whether the word before `stop` calls for another: a comma, `de`, `Sr.`, `guarda-`."""
    kind = words.kinds[stop - 1]
    token = words.token(stop - 1)
    if kind in "lCO":
        return token in DANGLING or token.endswith((".", "$"))
    return kind in ",(" or (token == "-" and words.touches_previous(stop - 1))


def _is_list(words: Words, firsts: list[int]) -> bool:
    """Whether the lines that open at `firsts` are items: capitalised, with no running prose."""
    inside = words.kinds[firsts[0] : firsts[-1]]
    if len(firsts) < 5 or "," in inside or "." in inside:
        return False
    in_capitals = words.text[words.starts[firsts[0]] : words.starts[firsts[-1]]].isupper()
    return not (in_capitals or any(words.kinds[first] == "l" for first in firsts))


def _is_short(words: Words, lines: list[int], widths: list[int], line: int) -> bool:
    """Whether `line` ends where no wrapping to the width of its neighbours would have ended it."""
    kinds, first = words.kinds, lines[line + 1]
    near = slice(max(0, line - 3), line + 4)
    width = max(widths[near])
    if kinds[first] == "*" or (
        width > _WIDEST_WRAP and "l" not in (kinds[first], kinds[lines[line]])
    ):
        return True
    if _is_list(words, lines[near]):
        return True
    start = words.starts[first]
    needed = widths[line] + 1 + len(words.text[start : start + _WIDEST_WRAP].split(None, 1)[0])
    if kinds[first - 1] in "lC" and kinds[first] in "Cd":
        # A name or a number may simply go on with the sentence.
        return kinds[lines[line]] not in "lO" and needed < 0.5 * width
    return needed < 0.75 * width
