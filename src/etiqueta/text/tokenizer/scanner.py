"""Texts to arrays of words: each run between spaces is looked up, and ambiguous tokens settled."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, count, pairwise
from struct import Struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from etiqueta.text.coded import Coded, renumbered
from etiqueta.text.normalization import normalize
from etiqueta.text.schemes import Integers
from etiqueta.text.tokenizer.abbreviations import is_numbered, may_be_abbreviated, period_role
from etiqueta.text.tokenizer.conventions import Conventions
from etiqueta.text.tokenizer.homographs import Neighbours, is_contraction, is_homograph
from etiqueta.text.tokenizer.tokens import find_tokens, word_kind
from etiqueta.text.tokenizer.words import Words
from etiqueta.text.wordlists import word_set

_Word = tuple[int, int, int, int]
_record = Struct("5i").pack
"""A word of a run: its start, end, kind and type, and for the last word the run's width + 1.

A run with no words has one record, of kind zero.
"""
_RECORD_SIZE = len(_record(0, 0, 0, 0, 0))

_LETTERS = "[a-zà-öø-ÿA-ZÀ-Ö]{1,24}+"
_FRAMED = re.compile(
    rf"""([("«“]?) ({_LETTERS}(?:-{_LETTERS})?+ | [0-9]{{1,9}}+(?:[.,/][0-9]{{1,9}}+){{0,2}}+)
    ([%)"»”]?[,.:;!?]?["»”]?)""",
    re.VERBOSE,
)

# A long text is scanned a block at a time, which bounds the memory beyond the result's own.
_BLOCK_CHARACTERS = 1 << 16
_SPACE = re.compile(r"\s")
_CACHE_BYTES = 64 << 20
_ENTRY_BYTES = 160
"""What Python spends on an entry of a table, apart from its characters and records."""
_AMBIGUOUS = re.compile(r"[a?]|dd+")
_SETTLED = bytes.maketrans(b"a?", b".l")
_THOUSANDS = re.compile(
    r"[1-9]\d{0,2}(?:[ \u00a0\u2009\u202f]\d{3}){1,4}(?:,\d+)?(?:k?m[²2]?|kg|ha)?"
)
_NUMBERED = word_set("dia dias art artigo página pág capítulo sala nº n.º número às rua")


class Scan(NamedTuple):
    """The N words of D texts. Offsets count from the start of a word's own text."""

    texts: Sequence[str]
    forms: Coded
    kinds: NDArray[np.uint8]  # [N]: the letters that `words` lists
    starts: Integers  # [N]
    ends: Integers  # [N]
    bounds: list[int]  # [D + 1]: each text's first word

    def by_text(self, holding: re.Pattern[str] | None = None) -> Iterator[tuple[int, Words]]:
        """Each text's first word and its words, or only those whose kinds match `holding`."""
        forms, kinds = self.forms.strings(), self.kinds.tobytes().decode()
        starts, ends = self.starts.data, self.ends.data
        for text, (a, b) in zip(self.texts, pairwise(self.bounds), strict=True):
            if holding is None or holding.search(kinds, a, b):
                yield a, Words(text, forms[a:b], kinds[a:b], starts[a:b], ends[a:b])


class Scanner:
    """Keeps the runs that it has met from batch to batch, and starts afresh when they are many."""

    def __init__(self, conventions: Conventions) -> None:
        self._runs = _Runs(conventions)

    def scan(self, texts: Sequence[str]) -> Scan:
        runs = self._runs
        blocks = [b"".join(map(runs.__getitem__, each)) for each in _split(" ".join(texts))]
        if runs.bytes > _CACHE_BYTES:
            self._runs = _Runs(runs.conventions)
        records = np.frombuffer(b"".join(blocks), np.intc).reshape(-1, 5)
        advance = records[:, 4]
        run_starts = advance.cumsum(dtype=np.int64) - advance
        if not records[:, 2].all():
            is_word = records[:, 2] > 0
            records, run_starts = records[is_word], run_starts[is_word]
        origins = np.array([0, *accumulate(len(text) + 1 for text in texts)])
        bounds = run_starts.searchsorted(origins)
        run_starts -= origins[:-1].repeat(bounds[1:] - bounds[:-1])
        start, end, kind, code, _ = records.T
        used, codes = renumbered(code.astype(np.int64), int(code.max(initial=0)) + 1)
        forms = Coded(codes, list(map(runs.forms.__getitem__, used)))
        kinds = kind.astype(np.uint8)
        scan = Scan(texts, forms, kinds, run_starts + start, run_starts + end, bounds.tolist())
        return _join_ambiguous(scan)


class _Runs(dict[str, bytes]):
    """The records of each run, made when it is first met. Threads may share one with no lock."""

    def __init__(self, conventions: Conventions) -> None:
        self.conventions = conventions
        self.forms: dict[int, str] = {}
        self._codes: dict[str, int] = {}
        self._next_code = count().__next__
        self.bytes = 0
        self._frames: dict[tuple[str, int, str], tuple[bytes, bytes]] = {}
        self._contractions = conventions.contracted_forms()

    def __missing__(self, run: str) -> bytes:
        size = len(run)
        if run.isalpha() and run.lower() not in self._contractions:
            records = _record(0, size, ord(word_kind(run)), self._code(run), size + 1)
        else:
            records = self._scan_framed(run) or _packed(self._scan_any(run), size)
        self[run] = records
        self.bytes += _ENTRY_BYTES + 4 * size + len(records)
        return records

    def _code(self, form: str) -> int:
        if (code := self._codes.get(form)) is None:
            code = self._next_code()
            self.forms[code] = form
            self._codes[form] = code
            self.bytes += _ENTRY_BYTES + 4 * len(form)
        return code

    def _scan_framed(self, run: str) -> bytes | None:
        """A short cut for most runs with marks: one word or number, with a few marks around it.

        The marks are scanned once for each length of word, around a stand-in.
        """
        if (match := _FRAMED.fullmatch(run)) is None:
            return None
        opening, word, closing = match.groups()
        if ("-" in word or word.lower() in self._contractions) and self.conventions.split(word):
            return None
        if closing[:1] == "." and may_be_abbreviated(word):
            return None
        start, end = len(opening), len(opening) + len(word)
        if (frame := self._frames.get(key := (opening, end, closing))) is None:
            words = self._scan_any(f"{opening}{'0' * len(word)}{closing}")
            records = _packed(words, len(run))
            frame = records[: start * _RECORD_SIZE], records[(start + 1) * _RECORD_SIZE :]
            self._frames[key] = frame
        own = _record(start, end, ord(word_kind(word)), self._code(word), 0 if closing else end + 1)
        return frame[0] + own + frame[1]

    def _scan_any(self, run: str) -> list[_Word]:
        words = []
        for start, end, plain, kind in find_tokens(run):
            pieces = self.conventions.split(plain)
            if not pieces or (run.startswith(".", end) and is_numbered(plain)):
                pieces = (run[start:end],)
            for piece in pieces:
                words.append((start, end, ord(kind), self._code(piece)))
                kind = "?" if len(pieces) == 2 and is_homograph(plain) else "l"
        return words


def _packed(words: list[_Word], width: int) -> bytes:
    *earlier, last = words or [(0, 0, 0, 0)]
    return b"".join([*(_record(*word, 0) for word in earlier), _record(*last, width + 1)])


def _split(text: str) -> Iterator[list[str]]:
    """The text's runs, a block at a time. Each stands for itself and for the space after it."""
    start = 0
    while start < len(text):
        space = _SPACE.search(text, start + _BLOCK_CHARACTERS)
        stop = space.start() if space else len(text)
        yield text[start:stop].replace("\n", " ").replace("\r", " ").split(" ")
        start = stop + 1


def _join_ambiguous(scan: Scan) -> Scan:
    """Join abbreviations to their periods, and spaced numbers, and undo false contractions."""
    letters = scan.kinds.tobytes()
    if b"a" not in letters and b"?" not in letters and b"dd" not in letters:
        return scan
    kinds = np.frombuffer(bytearray(letters.translate(_SETTLED)), np.uint8)
    codes, ends = scan.forms.codes.copy(), scan.ends.copy()
    new_codes: dict[str, int] = {}
    for origin, words in scan.by_text(_AMBIGUOUS):
        for first, last, ends_sentence in _joins(words):
            form, head = words.text[words.starts[first] : words.ends[last]], origin + first
            codes[head] = new_codes.setdefault(form, len(scan.forms.values) + len(new_codes))
            ends[head] = words.ends[last]
            kinds[head + 1 : origin + last + 1] = 0
            if ends_sentence:
                kinds[head] = ord(".")
    kept = kinds.nonzero()[0]
    forms = Coded(codes[kept], [*scan.forms.values, *new_codes])
    bounds = kept.searchsorted(scan.bounds).tolist()
    return Scan(scan.texts, forms, kinds[kept], scan.starts[kept], ends[kept], bounds)


def _joins(words: Words) -> Iterator[tuple[int, int, bool]]:
    """The first and last of each run of words that are one, and whether it ends a sentence."""
    for match in _AMBIGUOUS.finditer(words.kinds):
        index = match.start()
        if match[0] == "?":
            if _is_one_word(words, index):
                yield index - 1, index, False
        elif match[0] == "a":
            if (role := period_role(words, index)) != "sentence":
                yield index - 1, index, role == "both"
        elif (first := _spaced_number(words, index, match.end())) is not None:
            yield first, match.end() - 1, False


def _spaced_number(words: Words, first: int, stop: int) -> int | None:
    """In a run of numbers, where one such as `250 000` starts, if the run ends with it."""
    if stop - first > 2 and len(words.forms[first]) > 3:
        first += 1  # A year, as in `em 2020 250 000 pessoas`.
    named = words.forms[max(0, first - 2) : first]
    if named[-1:] == ["."]:
        named.pop()
    if named and named[-1].lower() in _NUMBERED:
        first += 1
    if first < stop and _THOUSANDS.fullmatch(words.text, words.starts[first], words.ends[stop - 1]):
        return first
    return None


def _is_one_word(words: Words, second: int) -> bool:
    earlier, before = ["", "", *words.forms[max(0, second - 3) : second - 1]][-2:]
    if before in ("o", "os") and "-" in words.token(second - 2):
        before = "lo"  # A pronoun, which must not pass for an article.
    after, later = [*words.forms[second + 1 : second + 3], "", ""][:2]
    neighbours = Neighbours(*map(normalize, (earlier, before, after, later)))
    return not is_contraction(words.token(second), neighbours)
