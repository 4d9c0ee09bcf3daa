"""Reading CoNLL-U, the format of Universal Dependencies."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from operator import add

from etiqueta.errors import DataError
from etiqueta.formats.escapes import unescape
from etiqueta.formats.source import PIECE_WORDS, Source, excerpt
from etiqueta.formats.writer import spans_of
from etiqueta.text.document import ENTITIES, NOUN_PHRASES, POS, SPAN_TASKS, WORD, Document

FIELDS = (WORD, "lemma", POS, "xpos", "feats", "head", "deprel", "deps", "misc")
MISC_KEYS = {ENTITIES: "NER", NOUN_PHRASES: "NP"}
NO_SPACE = "SpaceAfter=No"

_WIDTH = 1 + len(FIELDS)
_TASKS = {key: task for task, key in MISC_KEYS.items()}
_NEWDOC = re.compile(r"#\s*newdoc(?:[ _]id\s*=(.*)|\s*)$")
_TEXT = re.compile(r"#\s*text\s*=(.*)")
_EXTRA_ID = re.compile(r"(\d{1,9})([-.])(\d{1,9})\t")
_TAG = re.compile(r"(?:(NER|NP)|Tag\[([^]]+)\])=(.*)")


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
    comments: list[str] = []
    for number, lines in source.groups():
        if lines[-1].startswith("#") and all(line.startswith("#") for line in lines):
            comments += lines
            continue
        try:
            sentence = _parse_sentence(comments + lines, number - len(comments))
        except DataError as error:
            source.reject(error)
            continue
        finally:
            comments = []
        if sentences and (sentence.document_id is not None or size >= PIECE_WORDS):
            yield _document(sentences, document_id)
            sentences, size = [], 0
        if sentence.document_id is not None:
            document_id = sentence.document_id
        sentences.append(sentence)
        size += len(sentence.cells) // _WIDTH
    if sentences:
        yield _document(sentences, document_id, comments)


def _parse_sentence(lines: list[str], number: int) -> _Sentence:
    sentence = _Sentence()
    rows: list[str] = []
    expected = "1\t"
    for offset, line in enumerate(lines):
        if line[0] != "#" and (line.count("\t") != _WIDTH - 1 or line[-1] == " "):
            line = _repaired(line, number + offset)
        if line.startswith(expected):
            rows.append(line)
            expected = f"{len(rows) + 1}\t"
        else:
            _note(sentence, line, len(rows), number + offset)
    if not rows:
        raise DataError("the sentence has no words", line=number)
    if sentence.ranges and sentence.ranges[-1][1] > len(rows):
        raise DataError("a multiword token runs past the end of the sentence", line=number)
    sentence.cells = "\t".join(rows).split("\t")
    if not all(sentence.cells):
        empty = next(offset for offset, line in enumerate(lines) if "" in line.split("\t"))
        raise DataError("a field is empty; CoNLL-U writes _ for no value", line=number + empty)
    return sentence


def _repaired(line: str, number: int) -> str:
    """A line whose tabs an editor turned into spaces, or that has white space at its ends."""
    by_tabs = line.strip().split("\t")
    for cells in (by_tabs, line.split()):
        if len(cells) == _WIDTH:
            return "\t".join(cells)
    raise DataError(f"expected {_WIDTH} tab-separated fields, found {len(by_tabs)}", line=number)


def _note(sentence: _Sentence, line: str, position: int, number: int) -> None:
    """Keep a line that is not a word, and take from it what it says."""
    sentence.before[position] = f"{sentence.before.get(position, '')}{line}\n"
    if line[0] == "#":
        if match := _TEXT.match(line):
            sentence.text = match[1].strip()
        elif match := _NEWDOC.match(line):
            sentence.document_id = (match[1] or "").strip()
        return
    match = _EXTRA_ID.match(line)
    if match and match[2] == ".":
        return
    cells = line.split("\t")
    taken = sentence.ranges[-1][1] if sentence.ranges else 0
    if not match or not taken < int(match[1]) == position + 1 <= int(match[3]):
        cause = f"expected word number {position + 1}, found {excerpt(cells[0])}"
        missing_blank = cells[0] in ("1", "1-2") and position
        raise DataError(
            cause + ("; is a blank line missing?" if missing_blank else ""), line=number
        )
    sentence.ranges.append((position, int(match[3]), cells[1], cells[-1]))


def _surface(sentence: _Sentence) -> tuple[str, list[int], list[int]]:
    """The sentence as it was written, and where each word starts and ends in it."""
    forms, miscs = sentence.cells[1::_WIDTH], sentence.cells[_WIDTH - 1 :: _WIDTH]
    for first, stop, form, misc in reversed(sentence.ranges):
        forms[first:stop], miscs[first:stop] = [form], [misc + miscs[stop - 1]]
    spaced = [
        form if NO_SPACE in misc else f"{form} " for form, misc in zip(forms, miscs, strict=True)
    ]
    spaced[-1] = forms[-1]
    text = "".join(spaced)
    starts = list(accumulate(map(len, spaced[:-1]), initial=0))
    if sentence.text not in (None, text) and (found := _locate(forms, sentence.text or "")):
        text, starts = sentence.text or "", found
    ends = list(map(add, starts, map(len, forms)))
    for first, stop, _, _ in sentence.ranges:
        starts[first : first + 1] *= stop - first
        ends[first : first + 1] *= stop - first
    return text, starts, ends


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


def _document(
    sentences: list[_Sentence], document_id: str, last_comments: list[str] | None = None
) -> Document:
    document = Document("", meta={"id": document_id} if document_id else {})
    texts: list[str] = []
    cells: list[str] = []
    before = {0: ""}
    offset = 0
    for sentence in sentences:
        text, starts, ends = _surface(sentence)
        first = len(document.starts)
        before[first] += sentence.before.get(0, "")
        before.update({first + at: lines for at, lines in sentence.before.items() if at})
        before[first + len(starts)] = sentence.before.get(len(starts), "") + "\n"
        document.starts += [start + offset for start in starts]
        document.ends += [end + offset for end in ends]
        document.lengths.append(len(starts))
        cells += sentence.cells
        texts.append(text)
        offset += len(text) + 1
    before[len(document.starts)] += "".join(f"{line}\n" for line in last_comments or [])
    document.text = " ".join(texts)
    document.columns = {name: cells[index::_WIDTH] for index, name in enumerate(FIELDS, 1)}
    document.source = ConlluLayout(before, list(document.lengths))
    _take_tags(document)
    return document


def _take_tags(document: Document) -> None:
    """Move the labels that are kept in MISC to columns of their own."""
    miscs = document.columns["misc"]
    if not any(map(_TAG.search, set(miscs))):
        return
    parsed = {misc: _split_misc(misc) for misc in dict.fromkeys(miscs)}
    for name in dict.fromkeys(name for _, tags in parsed.values() for name in tags):
        absent = "O" if name in SPAN_TASKS else "_"
        document.columns[name] = [parsed[misc][1].get(name, absent) for misc in miscs]
        if name in SPAN_TASKS:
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
