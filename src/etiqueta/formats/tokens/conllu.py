"""Reading CoNLL-U, the format of Universal Dependencies, and the spacing that its MISC records."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from operator import add

from etiqueta.errors import DataError
from etiqueta.formats.encoding import unescape
from etiqueta.formats.source import PIECE_WORDS, Source, excerpt
from etiqueta.text.caching import bounded_cache
from etiqueta.text.document import (
    BLANK,
    POS,
    SPAN_TASKS,
    UNLABELLED,
    WORD,
    Document,
    spans_of,
)
from etiqueta.text.normalization import INVISIBLE

FIELDS = (WORD, "lemma", POS, "xpos", "feats", "head", "deprel", "deps", "misc")
MISC_KEYS = dict(zip(SPAN_TASKS, ("NER", "NP"), strict=True))

_WIDTH = 1 + len(FIELDS)
_TASKS = {key: task for task, key in MISC_KEYS.items()}
_NEWDOC = re.compile(r"#\s*newdoc(?:[ _]id\s*=(.*)|\s*)$")
_TEXT = re.compile(r"#\s*text\s*=(.*)")
_EXTRA_ID = re.compile(r"(\d{1,9})([-.])(\d{1,9})")
_NOT_A_WORD = re.compile(r"\n(#.*|\d{1,9}+[-.]\d{1,9}\t.*)")
_NUMBERS = [str(number) for number in range(1, 513)]
_TAG = re.compile(r"(?:(NER|NP)|Tag\[([^]]+)\])=(.*)")
NO_SPACE = "SpaceAfter=No"
AFTER, BEFORE = "SpacesAfter=", "SpacesBefore="

_ESCAPES = {" ": r"\s", "\t": r"\t", "\r": r"\r", "\n": r"\n", "|": r"\p", "\\": "\\\\"}
_CHARACTERS = {escape: character for character, escape in _ESCAPES.items()}
_UNSAFE = re.compile(rf"[\s|\\\0-\x1f{INVISIBLE}]")
_INVISIBLE = re.compile(f"[{INVISIBLE}]")
_ESCAPE = re.compile(r"\\[strnp\\]|\\u(?![Dd][89A-Fa-f])[0-9A-Fa-f]{4}")


@dataclass(frozen=True, slots=True)
class ConlluLayout:
    """The lines of a document that are not words: comments, ranges, empty nodes and blanks."""

    before: dict[int, str]
    """The lines in front of each word, by its index; the index past the last holds the rest."""
    lengths: list[int]
    """The sentences that the layout is true of."""


@dataclass(slots=True)
class _Sentence:
    cells: list[str] = field(default_factory=list)
    before: dict[int, str] = field(default_factory=dict)
    ranges: list[tuple[int, int, str, str]] = field(default_factory=list)
    """First word, word past the last, FORM and MISC of each multiword token."""
    text: str | None = None
    document_id: str | None = None
    """Not None if the sentence opens a document."""


def read_conllu(source: Source) -> Iterator[Document]:
    sentences: list[_Sentence] = []
    size = 0
    document_id = ""
    comments = ""
    for number, text, _ in source.runs():
        if text[0] == "#" and text.count("\n") == text.count("\n#"):
            comments += f"{text}\n"
            continue
        try:
            sentence = _parse_sentence(comments + text, number - comments.count("\n"))
        except DataError as error:
            source.reject(error)
            continue
        finally:
            comments = ""
        if sentences and (sentence.document_id is not None or size >= PIECE_WORDS):
            yield _document(sentences, document_id)
            sentences, size = [], 0
        if sentence.document_id is not None:
            document_id = sentence.document_id
        sentences.append(sentence)
        size += len(sentence.cells) // _WIDTH
    if sentences:
        yield _document(sentences, document_id, comments)


def _parse_sentence(text: str, number: int) -> _Sentence:
    if sentence := _parse_plain(text) or _parse_plain("\n".join(_checked_lines(text, number))):
        return sentence
    cause = "the sentence has no words, or a multiword token runs past its end"
    raise DataError(cause, line=number)


def _parse_plain(text: str) -> _Sentence | None:
    """A well-formed sentence, parsed with no loop over its words; None for any other."""
    sentence = _Sentence()
    parts = _NOT_A_WORD.split(f"\n{text}")
    position = 0
    for words, line in zip(parts[::2], parts[1::2], strict=False):
        position += words.count("\n")
        sentence.before[position] = f"{sentence.before.get(position, '')}{line}\n"
        if line[0] == "#":
            if match := _TEXT.match(line):
                sentence.text = match[1].strip()
            elif match := _NEWDOC.match(line):
                sentence.document_id = (match[1] or "").strip()
            continue
        cells = line.split("\t")
        first, is_range, last = cells[0].partition("-")
        taken = sentence.ranges[-1][1] if sentence.ranges else 0
        if len(cells) != _WIDTH or not cells[1]:
            return None
        if is_range:
            if not taken < int(first) == position + 1 <= int(last):
                return None
            sentence.ranges.append((position, int(last), cells[1], cells[-1]))
    rows = "".join(parts[::2])
    size = rows.count("\n")
    sentence.cells = rows[1:].replace("\n", "\t").split("\t")
    numbers = _NUMBERS[:size] + list(map(str, range(len(_NUMBERS) + 1, size + 1)))
    well_formed = (
        len(sentence.cells) == _WIDTH * size
        and sentence.cells[::_WIDTH] == numbers
        and all(sentence.cells)
        and not (sentence.ranges and sentence.ranges[-1][1] > size)
        and not (" \n" in rows or rows.endswith(" "))
    )
    return sentence if well_formed else None


def _checked_lines(text: str, first_line: int) -> Iterator[str]:
    """The lines with their stray white space removed, or an error for the first that is wrong."""
    expected, taken = 1, 0
    for number, line in enumerate(map(str.strip, text.split("\n")), first_line):
        if line[0] == "#":
            yield line
            continue
        cells = line.split("\t")
        if len(cells) != _WIDTH and len(line.split()) != _WIDTH:
            cause = f"expected {_WIDTH} tab-separated fields, found {len(cells)}"
            raise DataError(cause, line=number)
        cells = cells if len(cells) == _WIDTH else line.split()
        if not all(cells):
            raise DataError("a field is empty; CoNLL-U writes _ for no value", line=number)
        extra = _EXTRA_ID.fullmatch(cells[0])
        if cells[0] == str(expected):
            expected += 1
        elif extra and extra[2] == "-" and taken < int(extra[1]) == expected <= int(extra[3]):
            taken = int(extra[3])
        elif not (extra and extra[2] == "."):
            hint = "; is a blank line missing?" if cells[0] in ("1", "1-2") and expected > 1 else ""
            cause = f"expected word number {expected}, found {excerpt(cells[0])}"
            raise DataError(cause + hint, line=number)
        yield "\t".join(cells)


def _surface(sentence: _Sentence) -> tuple[str, list[int], list[int], str | None]:
    """The sentence as written, its words' starts and ends, and any space recorded after it."""
    forms, miscs = sentence.cells[1::_WIDTH], sentence.cells[_WIDTH - 1 :: _WIDTH]
    for first, stop, form, misc in reversed(sentence.ranges):
        forms[first:stop], miscs[first:stop] = [form], [f"{misc}|{miscs[stop - 1]}"]
    spaced = [
        form if NO_SPACE in misc else f"{form} " for form, misc in zip(forms, miscs, strict=True)
    ]
    indent = recorded_gap(miscs[0], BEFORE) or ""
    is_exact = bool(indent) or AFTER in "".join(miscs[:-1])
    for at, misc in enumerate(miscs if is_exact else ()):
        if gap := recorded_gap(misc, AFTER):
            spaced[at] = forms[at] + gap
    spaced[-1] = forms[-1]
    text = indent + "".join(spaced)
    starts = list(accumulate(map(len, spaced[:-1]), initial=len(indent)))
    differs = not is_exact and sentence.text not in (None, text)
    if differs and (found := _locate(forms, sentence.text or "")):
        text, starts = sentence.text or "", found
    ends = list(map(add, starts, map(len, forms)))
    for first, stop, _, _ in sentence.ranges:
        starts[first : first + 1] *= stop - first
        ends[first : first + 1] *= stop - first
    after = recorded_gap(miscs[-1], AFTER) or ("" if NO_SPACE in miscs[-1] else None)
    return text, starts, ends, after


def _locate(forms: list[str], text: str) -> list[int]:
    """Where the tokens start in a `# text` comment; nothing if it is not just those tokens."""
    starts = []
    end = 0
    for form in forms:
        start = text.find(form, end)
        if start < 0 or text[end:start].strip():
            return []
        starts.append(start)
        end = start + len(form)
    return starts if end == len(text) else []


def _document(sentences: list[_Sentence], document_id: str, last_comments: str = "") -> Document:
    document = Document("", meta={"id": document_id} if document_id else {})
    texts: list[str] = []
    cells: list[str] = []
    before = {0: ""}
    offset = 0
    surfaces = list(map(_surface, sentences))
    # A tool that took one sentence at a time says that no space follows any, even the last.
    may_touch = surfaces[-1][3] != ""
    for at, sentence in enumerate(sentences):
        text, starts, ends, gap = surfaces[at]
        if sentence is sentences[-1]:
            gap = gap or ""
        elif not gap:
            touches = gap == "" and may_touch and _may_touch(text, sentences[at + 1])
            gap = "" if touches else " "
        first = len(document.starts)
        before[first] += sentence.before.get(0, "")
        before.update({first + at: lines for at, lines in sentence.before.items() if at})
        before[first + len(starts)] = sentence.before.get(len(starts), "") + "\n"
        document.starts += [start + offset for start in starts]
        document.ends += [end + offset for end in ends]
        document.lengths.append(len(starts))
        cells += sentence.cells
        texts += [text, gap]
        offset += len(text) + len(texts[-1])
    before[len(document.starts)] += last_comments
    document.text = "".join(texts)
    document.columns = {name: cells[index::_WIDTH] for index, name in enumerate(FIELDS, 1)}
    document.source = ConlluLayout(before, list(document.lengths))
    _take_tags(document)
    return document


def _may_touch(text: str, following: _Sentence) -> bool:
    """Not across paragraphs, nor where two words would become one."""
    is_word = text[-1].isalnum() and following.cells[1][0].isalnum()
    return not is_word and "newpar" not in following.before.get(0, "")


def _take_tags(document: Document) -> None:
    """Move the labels that are kept in MISC to columns of their own."""
    miscs = document.columns["misc"]
    if not _TAG.search("".join(set(miscs))):
        return
    parsed = {misc: _split_misc(misc) for misc in dict.fromkeys(miscs)}
    for name in dict.fromkeys(name for _, tags in parsed.values() for name in tags):
        absent = "O" if name in SPAN_TASKS else "_"
        values = document.columns[name] = [parsed[misc][1].get(name, absent) for misc in miscs]
        if name in SPAN_TASKS:
            values[:] = [UNLABELLED if value == BLANK else value for value in values]
            document.spans[name] = spans_of(document, name)
    document.columns["misc"] = [parsed[misc][0] for misc in miscs]


def _split_misc(misc: str) -> tuple[str, dict[str, str]]:
    rest, tags = [], {}
    for item in misc.split("|"):
        if (match := _TAG.fullmatch(item)) and match[2] not in FIELDS:
            tags[_TASKS.get(match[1]) or unescape(match[2])] = unescape(match[3])
        else:
            rest.append(item)
    return "|".join(rest) or "_", tags


@bounded_cache
def escape_gap(gap: str) -> str:
    """Rarer spaces are written as `\\u00A0`, since a field may not end in white space."""
    return _UNSAFE.sub(lambda match: _ESCAPES.get(match[0], f"\\u{ord(match[0]):04X}"), gap)


def visible(gap: str) -> str:
    return _INVISIBLE.sub("", gap)


@bounded_cache
def gap_item(gap: str) -> str:
    """The MISC of a token that is followed by something other than one space."""
    item = AFTER + escape_gap(gap)
    return item if visible(gap) else f"{NO_SPACE}|{item}"


def recorded_gap(misc: str, key: str) -> str | None:
    """The white space that MISC gives under `AFTER` or `BEFORE`."""
    if key not in misc:
        return None
    value = next((item[len(key) :] for item in misc.split("|") if item.startswith(key)), "")
    return _ESCAPE.sub(lambda m: _CHARACTERS.get(m[0]) or chr(int(m[0][2:], 16)), value) or None
