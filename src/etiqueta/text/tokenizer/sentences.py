"""Where sentences end, from the kinds of the words (see `words`) and the layout of the lines."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise

from etiqueta.text.tokenizer.tokens import is_emotive
from etiqueta.text.tokenizer.words import Words
from etiqueta.text.wordlists import DANGLING, OPENERS, word_set

MAX_SENTENCE_WORDS = 1000

_FINAL_MARKS = re.compile(r"[.!e][.!e)]*+")
_PLAIN_ENDS = {f"{last}.{first}" for last in "lCd)" for first in "CO"}
"""Most sentences end in one of these ways."""
_CAPITALISED_START = re.compile("[.!][CO]")
_NEARBY_WORDS = 200
_NEXT_WORD = re.compile(r'(?:\(e\)|[-("*e]){0,4}+(.?)')
_ENUMERATOR = re.compile(r"\d{1,2}(?:\.\d{1,2})*|[IVX]{1,4}|[ivx]{2,4}|[a-hA-H]")
_NOTE = re.compile(
    r"""\[[^][\n]{1,30}\](?::\d+(?:[-–]\d+)?)? | \ \[(?:\^|nota\ )?\d{1,3}(?:[-–,]\ ?\d{1,3})*\]
    | (?:[¹²³⁰⁴-⁹]+|\*{1,3}|\(\d{1,3}\))(?!\w) | \d{1,3}(?:[-–,]\d{1,3})*(?=\s+[A-ZÀ-Ý])""",
    re.VERBOSE,
)
_WHOLE_NAME = re.compile(r"[aeiouãé][^\W\d_]?[aeiouáéê]$", re.IGNORECASE)
_TYPED_OPENERS = OPENERS | word_set("ja so vc")
_LINKS = ("http://", "https://")
_CRIES = word_set("ah oh ó ai ui eh ih ué hein hem ora oxalá olá ei psiu bah qual quê")
_REPORTING = re.compile(
    r"diz(?:ia|em)?|disse(?:ram)?|(?:pergunt|indag|question|exclam|grit|murmur|replic|retruc|torn"
    r"|continu|acrescent|interrog|brad|observ|sussurr|suspir|pens|berr|atalh)(?:ou|a|ava|aram|ei)"
    r"|(?:respond|acud|repet|insist|inquir)(?:eu|iu|e|ia|i)"
)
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


def sentence_firsts(words: Words) -> list[int]:
    """The index of each sentence's first word, and then the number of words."""
    firsts = {0, len(words.forms), *line_boundaries(words)}
    firsts.update(list(_punctuation_boundaries(words, firsts)))
    return sorted(firsts)


def sentence_lengths(words: Words, firsts: list[int]) -> list[int]:
    """The number of words in each sentence, once overlong ones are cut."""
    lengths = []
    for first, stop in pairwise(firsts):
        while stop - first > MAX_SENTENCE_WORDS:
            cut = _forced_cut(words, first)
            lengths.append(cut - first)
            first = cut
        lengths.append(stop - first)
    return lengths


def _forced_cut(words: Words, first: int) -> int:
    """Where to end an overlong sentence: after a late comma, and never inside a token."""
    limit = first + MAX_SENTENCE_WORDS
    cut = words.kinds.rfind(",", limit - MAX_SENTENCE_WORDS // 10, limit) + 1 or limit
    while cut > first + 1 and words.starts[cut] == words.starts[cut - 1]:
        cut -= 1
    return cut


def _next_word(kinds: str, index: int) -> str:
    """The kind of the word at `index`, or of the one behind any dashes and opening marks."""
    match = _NEXT_WORD.match(kinds, index)
    return match[1] if match else ""


def _punctuation_boundaries(words: Words, line_firsts: set[int]) -> Iterator[int]:
    kinds = words.kinds
    first = 0
    for match in _FINAL_MARKS.finditer(kinds):
        mark, stop = match.span()
        if mark <= first or stop == len(kinds) or mark in line_firsts:
            continue
        is_plain = kinds[mark - 1 : stop + 1] in _PLAIN_ENDS
        is_numbered = kinds[mark - 1] == "d" and heads_article(words, mark - 1)
        if is_numbered and match[0] == "." and (mark - 2 == first or mark - 2 in line_firsts):
            continue
        if is_plain and not _ENUMERATOR.fullmatch(words.forms[mark - 1]):
            yield (first := stop)
            continue
        if kinds[stop : stop + 1] == '"':
            # A quote that stands alone closes the sentence if an earlier one opened in it.
            stop += kinds.count('"', max(first, mark - MAX_SENTENCE_WORDS), mark) % 2
        if stop == len(kinds):
            continue
        if match[0] == "." and _is_enumerator(words, mark - 1, first, line_firsts):
            continue
        end = _past_trailers(words, stop, line_firsts)
        if end < len(kinds) and _ends_sentence(words, mark, stop, end):
            yield (first := end)


def _is_enumerator(words: Words, index: int, first: int, line_firsts: set[int]) -> bool:
    """Whether the word at `index` numbers an item or a heading, behind any markup."""
    if not _ENUMERATOR.fullmatch(words.forms[index]):
        return False
    if words.forms[max(0, index - 1)] == ":":
        later = words.forms[index : index + _NEARBY_WORDS]
        if later[0] == "1" or (later[0] == "A" and ("B" in later or "B." in later)):
            return True
    for opening in range(index, max(-1, index - 4), -1):
        if opening == first or opening in line_firsts:
            return True
        if words.kinds[opening - 1] not in "s*-(":
            break
    return False


def _past_trailers(words: Words, stop: int, line_firsts: set[int]) -> int:
    """Past what trails a final mark and belongs with it: footnote marks, emoji, links, tags."""
    forms, kinds = words.forms, words.kinds
    while stop < len(kinds) and stop not in line_firsts:
        if kinds[stop] in "(d*" and (note := _NOTE.match(words.text, words.ends[stop - 1])):
            stop = max(stop + 1, bisect_left(words.starts, note.end(), stop))
        elif forms[stop].startswith(_LINKS) or (kinds[stop] == "s" and is_emotive(forms[stop])):
            stop += 1
        else:
            break
    end = stop
    while end < len(kinds) and end not in line_firsts and forms[end].startswith(("#", *_LINKS)):
        end += 1
    return end if end == len(kinds) or end in line_firsts else stop


def _ends_sentence(words: Words, mark: int, stop: int, end: int) -> bool:
    """Whether the final marks from `mark` to `stop` end a sentence, if the next opens at `end`."""
    kinds = words.kinds
    marks = kinds[mark:stop]
    following = kinds[end] if kinds[end] in "CO" else _next_word(kinds, end)
    if kinds[mark - 1] == "(" and marks[-1] != ".":
        return False
    if following in ("C", "O"):
        return following == "O" or marks != "e" or not words.touches_previous(end)
    if kinds[end] == "l" and marks in (".", "!"):
        return _opens_in_lower_case(words, mark, end)
    if words.touches_previous(end) or marks[-1] != ".":
        return following == "d" and marks == "!"
    return kinds[end] == "l" if following == "l" else following not in (",", ":", "")


def _opens_in_lower_case(words: Words, mark: int, first: int) -> bool:
    """Whether the lower-case word at `first` opens a sentence after the one mark at `mark`."""
    kinds, before, word = words.kinds, words.forms[mark - 1], words.forms[first]
    if words.touches_previous(first) and kinds[mark] == ".":
        # Code and addresses have periods inside them too: `os.path`, `lista.append(`.
        is_called = kinds[first + 1 : first + 2] in ("(", ".") and words.touches_previous(first + 1)
        is_word = word in _TYPED_OPENERS or (len(word) > 2 and len(before) > 2 and word.isalpha())
        is_word = is_word and words.touches_previous(mark)
        return is_word and before.isalpha() and not (is_called and word not in OPENERS)
    if word == "ed." and before.isdigit():
        return False  # An edition, as references cite it.
    if words.is_uncased(mark):
        return kinds[mark] == "." or not _REPORTING.fullmatch(word)
    if kinds[mark] == ".":
        # A short word might be an abbreviation that is not listed.
        return len(before) > 4 or kinds[mark - 1] != "C" or bool(_WHOLE_NAME.search(before))
    if _CAPITALISED_START.search(kinds, max(0, mark - _NEARBY_WORDS), mark + _NEARBY_WORDS):
        return False  # This writer opens sentences with capitals, and chose not to here.
    # Edited prose goes on after a cry, a name such as `Yahoo!`, and speech that it then reports.
    opened = kinds[max(0, mark - MAX_SENTENCE_WORDS) : mark].rpartition(".")[2]
    if before.lower() in _CRIES or (kinds[mark - 1] == "C" and len(opened) > 1):
        return False
    is_speech = opened.startswith("-") or opened.count("(") > opened.count(")")
    return not (is_speech or _REPORTING.fullmatch(word))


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
