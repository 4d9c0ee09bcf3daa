"""The golden collections of the First HAREM (SGML-like) and the Second HAREM (XML)."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from etiqueta.errors import DataError
from etiqueta.formats.encoding import MAX_LINE
from etiqueta.formats.output.base_writer import Writer, chosen_spans, document_id, stretches
from etiqueta.formats.source import Source, excerpt
from etiqueta.text.document import ENTITIES, Document, Span

_SELECTIVE = ("LOCAL", "ORGANIZACAO", "PESSOA", "TEMPO", "VALOR")
CATEGORIES = frozenset([*_SELECTIVE, "ABSTRACCAO", "ACONTECIMENTO", "COISA", "OBRA", "OUTRO"])

UNCLASSIFIED = "EM"
"""The label of an entity that was marked but given no category."""
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True, slots=True)
class Mention:
    """An entity in characters. Several categories mean that it is vague; none, unclassified."""

    start: int
    end: int
    categories: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Alternatives:
    """An `ALT`: a stretch of text and its segmentations, any of which may have no entity."""

    start: int
    end: int
    segmentations: tuple[tuple[Mention, ...], ...]


@dataclass(frozen=True, slots=True)
class Golden:
    """All that a golden collection says of a document; kept as its `source`."""

    mentions: tuple[Mention, ...]
    """The entities outside every `ALT`, including those in omitted regions."""
    alternatives: tuple[Alternatives, ...]
    omitted: tuple[tuple[int, int], ...]
    """The start and end of each `OMITIDO`, which a scorer ignores."""
    text: str = field(default="", compare=False, repr=False)
    """What the offsets refer to, in which a scorer looks for punctuation."""


_DOC = re.compile(r"<DOC(?:\s[^<>]*)?>|</DOC\s*>|<!ENTITY")
_MARKUP = re.compile(
    r"<(/?)([^\W\d][\w|]*)((?:\s[^<>]*?)?)(/?)>|<!--.*?(?:-->|\Z)|<!\[CDATA\[(.*?)(?:\]\]>|\Z)",
    re.S,
)
_ATTRIBUTE = re.compile(r"""(?<![\w:])([\w:]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_REFERENCE = re.compile(r"&(?:#\d{1,7}|#x[0-9a-fA-F]{1,6}|[a-zA-Z]{2,8});")
_FIELD = re.compile(r"<(DOCID|GENERO|ORIGEM)>([^<]*)</\1>")
_META = {"DOCID": "id", "GENERO": "genre", "ORIGEM": "origin"}

# While a document is put together, these stand where a tag and a paragraph break were.
_TAG, _BREAK = "\0", "\0\0p\0\0"
_SPACES = re.compile(r"[ \t\n\0]+")


def read_harem(source: Source) -> Iterator[Document]:
    if re.search(r"<(?:\w+:)?(?:TEI|teiCorpus)[\s>.]", source.head[:4000]):
        raise source.error(
            "is TEI, which is not read; save its text alone to tag it, or import it into INCEpTION "
            "and export WebAnno TSV 3 to keep its names"
        )
    for line, opening, body in _documents(source):
        try:
            yield _document(opening, body, line)
        except DataError as error:
            source.reject(error, line)


def _documents(source: Source) -> Iterator[tuple[int, str, str]]:
    """The first line, the opening tag and the content of each `DOC`."""
    text, opening = "", ""
    line = 1
    found = False
    for block in source.blocks():
        resume = max(text.rfind("<"), 0)
        text += block
        done = 0
        for match in _DOC.finditer(text, resume):
            passed = text[done : match.start()]
            here = line + passed.count("\n")
            if match[0] == "<!ENTITY":
                raise source.error("XML entity declarations are not accepted", here)
            closing = match[0].startswith("</")
            if closing and opening:
                yield line, opening, passed
            elif closing or opening:
                cause = "<DOC> is never closed" if opening else "</DOC> closes nothing"
                source.reject(DataError(cause), line if opening else here)
            opening, found = "" if closing else match[0], True
            line, done = here + match[0].count("\n"), match.end()
        text = text[done:]
        if len(text) > MAX_LINE:
            raise source.error(f"the document is longer than {MAX_LINE:,} characters", line)
    if opening:
        source.reject(DataError("<DOC> is never closed; is the file cut short?"), line)
    if not found and text.strip() and "<colHAREM" not in text:
        raise source.error("has no <DOC>, so it is not a HAREM collection")


def _decoded(text: str) -> str:
    """References undone. The First HAREM also has bare ampersands, which stay."""
    return _REFERENCE.sub(lambda match: html.unescape(match[0]), text) if "&" in text else text


def _attributes(tag: str) -> dict[str, str]:
    return {name: _decoded(double or single) for name, double, single in _ATTRIBUTE.findall(tag)}


def _document(opening: str, body: str, line: int) -> Document:
    attributes = _attributes(opening)
    meta = {"id": attributes["DOCID"]} if "DOCID" in attributes else {}
    verbatim = attributes.get("xml:space") == "preserve"
    header, first_harem, rest = body.partition("<TEXTO>")
    if first_harem:
        meta |= {_META[name]: value.strip() for name, value in _FIELD.findall(header)}
        line += header.count("\n")
        body, closed, _ = rest.rpartition("</TEXTO>")
        if not closed:
            raise DataError("<TEXTO> is never closed", line=line)
    content = _Content(verbatim or bool(first_harem))
    content.parse(body, line)
    text = content.text()
    golden = content.golden(text)
    firsts = [mention for alt in golden.alternatives for mention in alt.segmentations[0]]
    spans = [
        Span(m.start, m.end, (*m.categories, UNCLASSIFIED)[0], text[m.start : m.end])
        for m in sorted([*golden.mentions, *firsts], key=lambda mention: mention.start)
    ]
    return Document(text, spans={ENTITIES: spans}, meta=meta, source=golden)


@dataclass
class _Alt:
    start: int
    segmentations: list[list[Mention]] = field(default_factory=lambda: [[]])
    spellings: list[str] = field(default_factory=lambda: [""])


class _Content:
    """The content of one document.

    Positions count only the characters that are not white space. That makes them the same in
    every alternative of an `ALT`, however it is spaced, and lets the layout be tidied afterwards.
    """

    def __init__(self, verbatim: bool) -> None:
        self.verbatim = verbatim
        self.parts: list[str] = []
        self.position = 0
        self.open: list[tuple[str, int, tuple[str, ...]]] = []
        self.alt: _Alt | None = None
        self.mentions: list[Mention] = []
        self.alts: list[tuple[_Alt, int]] = []
        self.omitted: list[tuple[int, int]] = []

    def parse(self, body: str, line: int) -> None:
        done = 0
        try:
            for match in _MARKUP.finditer(body):
                self._characters(body[done : match.start()])
                done = match.end()
                closing, name, attributes, empty, literal = match.groups()
                if name is None:
                    self._add(literal or "")
                    continue
                if not self.verbatim:
                    self.parts.append(_BREAK if name in ("p", "P") else _TAG)
                if name not in ("p", "P") and not empty:
                    self._close(name) if closing else self._open(name, attributes)
            self._characters(body[done:])
            if self.open:
                raise DataError(f"<{self.open[-1][0]}> is never closed")
        except DataError as error:
            raise DataError(error.cause, line=line + body.count("\n", 0, done)) from None

    def _characters(self, text: str) -> None:
        if self.alt and self.open[-1][0] == "ALT":
            *ended, text = text.split("|")
            for last in ended:
                self._add(_decoded(last).rstrip())
                self.position = self.alt.start
                self.alt.segmentations.append([])
                self.alt.spellings.append("")
        self._add(_decoded(text))

    def _add(self, text: str) -> None:
        solid = "".join(text.split())
        self.position += len(solid)
        if self.alt:
            self.alt.spellings[-1] += solid
        if not self.alt or len(self.alt.spellings) == 1:
            self.parts.append(text)

    def _open(self, name: str, attributes: str) -> None:
        if name == "ALT":
            if self.alt:
                raise DataError("<ALT> is inside another <ALT>")
            self.alt = _Alt(self.position)
        elif not name.isupper():
            raise DataError(f"<{name}> is not a HAREM tag")
        listed = _attributes(attributes).get("CATEG", "") if name == "EM" else name
        categories = tuple(dict.fromkeys(filter(None, listed.split("|"))))
        self.open.append((name, self.position, categories))

    def _close(self, name: str) -> None:
        if not self.open or self.open[-1][0] != name:
            expected = f"; expected </{self.open[-1][0]}>" if self.open else ""
            raise DataError(f"</{name}> closes nothing{expected}")
        _, start, categories = self.open.pop()
        if name == "ALT" and self.alt:
            if len(set(self.alt.spellings)) > 1:
                raise DataError(f"the alternatives differ in text: {excerpt(self.alt.spellings)}")
            if start < self.position:
                self.alts.append((self.alt, self.position))
            self.alt = None
        elif start < self.position and name == "OMITIDO":
            self.omitted.append((start, self.position))
        elif start < self.position:
            mentions = self.alt.segmentations[-1] if self.alt else self.mentions
            mentions.append(Mention(start, self.position, categories))

    def text(self) -> str:
        text = "".join(self.parts)
        if self.verbatim:
            return text
        paragraphs = (_SPACES.sub(_spacing, part).strip() for part in text.split(_BREAK))
        return "\n\n".join(filter(None, paragraphs))

    def golden(self, text: str) -> Golden:
        offsets = [offset for offset, character in enumerate(text) if not character.isspace()]

        def place(start: int, end: int) -> tuple[int, int]:
            return offsets[start], offsets[end - 1] + 1

        def placed(mentions: list[Mention]) -> tuple[Mention, ...]:
            return tuple(Mention(*place(m.start, m.end), m.categories) for m in mentions)

        alternatives = tuple(
            Alternatives(*place(alt.start, end), tuple(map(placed, alt.segmentations)))
            for alt, end in self.alts
        )
        omitted = tuple(place(*each) for each in self.omitted)
        return Golden(placed(self.mentions), alternatives, omitted, text)


def _spacing(run: re.Match[str]) -> str:
    """One space, or none where a pretty-printer broke the line between a tag and punctuation."""
    if not run[0].strip(_TAG):
        return ""
    start, end = run.span()
    before, after = run.string[max(start - 2, 0) : start], run.string[end : end + 1]
    is_hyphen = before[:1].isalpha() and before[1:] == "-"
    hugs = after in ",.;:!?)]»”" or before[-1:] in "([«“" or is_hyphen
    return "" if hugs and _TAG in run[0] and "\n" in run[0] else " "


def _xml(text: str, quote: bool = False) -> str:
    if match := _NOT_XML.search(text):
        raise DataError(f"XML cannot hold the character U+{ord(match[0]):04X}; write jsonl")
    escaped = html.escape(text, quote)
    return escaped.replace("\r", "&#13;").replace("\ufeff", "&#65279;")


class HaremWriter(Writer):
    header = '<?xml version="1.0" encoding="UTF-8"?>\n<colHAREM>\n'
    footer = "</colHAREM>\n"

    def render(self, document: Document, index: int) -> str:
        name = _xml(document_id(document, index), quote=True)
        parts: list[str] = []
        for text, label in stretches(document.text, chosen_spans(document, self.label)):
            if label is None:
                parts.append(_xml(text).replace("\n\n", "</P>\n\n<P>"))
                continue
            category = "" if label == UNCLASSIFIED else f' CATEG="{_xml(label, quote=True)}"'
            parts.append(f'<EM ID="{name}-{len(parts) // 2 + 1}"{category}>{_xml(text)}</EM>')
        return f'<DOC DOCID="{name}" xml:space="preserve"><P>{"".join(parts)}</P></DOC>\n'
