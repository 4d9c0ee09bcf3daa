"""WebAnno TSV 3, which INCEpTION and WebAnno export."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from etiqueta.errors import DataError
from etiqueta.formats.log import Notes
from etiqueta.formats.source import Layout, Source, excerpt
from etiqueta.formats.spans.offsets import Counting, Ruler, tidied
from etiqueta.text.document import BLANK, ENTITIES, NOUN_PHRASES, POS, WORD, Document, Span

SIGNATURE = re.compile(r'\s*"?# ?(?:FORMAT=WebAnno TSV|webanno\.custom\.|de\.tudarmstadt\.)')

_ROW = re.compile(r"(\d+)-\d+(\.\d+)?\t(\d{1,12})-(\d{1,12})\t([^\t]*)(.*)")
_ESCAPE = re.compile(r"\\(->|[\\\[\]|_;*tnrf])")
_CONTROLS = {"t": "\t", "n": "\n", "r": "\r", "f": "\f"}
_STACKED = re.compile(r"(?:\\.|[^|\\])+")
_NUMBERED = re.compile(r"((?:\\.|[^\\\[])*)\[(\d+)\]")
_NO_VALUE = "*"
_WIDEST_GAP = 1000
# The built-in layers that label single words: for each column, the features that may hold it.
_WORD_LAYERS: dict[str, dict[str, tuple[str, ...]]] = {
    "POS": {POS: ("coarseValue", "PosValue"), "xpos": ("PosValue",)},
    "Lemma": {"lemma": ("value",)},
    "MorphologicalFeatures": {"feats": ("value",)},
}
_SPAN_LAYERS = {"NamedEntity": ENTITIES, "Chunk": NOUN_PHRASES}
_CUSTOM = "webanno.custom."


@dataclass
class _Annotation:
    start: int
    end: int
    values: dict[str, str]
    """The features that have a value."""


@dataclass
class _Layer:
    type: str
    features: list[str]
    """A layer with none still takes a column, and has the one name `""`."""
    is_span: bool
    annotations: dict[object, _Annotation] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.type.rpartition(".")[2]

    def filled(self, wanted: tuple[str, ...]) -> str | None:
        """The first of these features that has a value somewhere."""
        used = {name for each in self.annotations.values() for name in each.values}
        return next((name for name in wanted if name in used), None)


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: _CONTROLS.get(match[1], match[1]), text)


class _Parser:
    def __init__(self, notes: Notes) -> None:
        self.notes = notes
        self.layers: list[_Layer] = []
        self.document = Document("", {WORD: []})
        self.texts: list[str] = []
        self.size = 0
        """The characters in `texts`."""
        self.last_end = 0
        """The file's own offset for the end of the last token."""
        self.pending: list[str] = []
        """The `#Text` lines of the sentence that is about to begin."""
        self.sentence = ""
        self.cursor = 0
        self.token_start = 0

    def read(self, line: str) -> None:
        if line.startswith("#Text="):
            self.pending.append(_unescaped(line.removeprefix("#Text=")))
        elif line.startswith(("#T_SP=", "#T_CH=", "#T_RL=")):
            name, *features = line[6:].strip().split("|")
            self.layers.append(_Layer(name, [*filter(None, features)] or [""], line[3:5] == "SP"))
        elif match := _ROW.fullmatch(line):
            self._row(match)
        elif line.strip() and not line.startswith("#"):
            expected = "expected a token such as '1-1<tab>0-3<tab>Ana'"
            raise DataError(f"{expected}, found {excerpt(line)}")

    def _row(self, match: re.Match[str]) -> None:
        if not match[5]:
            self.notes.add("spans left out because they cover no text")
            return
        cells = [cell.strip() for cell in match[6].rstrip().split("\t")[1:]]
        width = sum(len(layer.features) for layer in self.layers)
        if len(cells) != width and (self.layers or set(cells) - {BLANK}):
            raise DataError(f"the header declares {width} columns of labels, found {len(cells)}")
        first, stop = int(match[3]), int(match[4])
        start, end = self._part(first, stop) if match[2] else self._token(match[5], first, stop)
        for layer in self.layers:
            own, cells = cells[: len(layer.features)], cells[len(layer.features) :]
            if layer.is_span and set(own) != {BLANK}:
                _annotate(layer, own, start, end)

    def _token(self, written: str, first: int, stop: int) -> tuple[int, int]:
        """Found in the sentence's text, since the offsets count UTF-16 units."""
        document = self.document
        if self.pending:
            gap = first - self.last_end - len(self.sentence[self.cursor :].rstrip("\t "))
            self._begin(gap)
        for form in (_unescaped(written), written):
            at = self.sentence.find(form, self.cursor)
            if at >= 0:
                break
        else:
            raise DataError(f"the token {excerpt(written)} is not in the sentence's #Text line")
        start = self.size - len(self.sentence) + at
        self.cursor, self.token_start, self.last_end = at + len(form), first, stop
        document.columns[WORD].append(form)
        document.starts.append(start)
        document.ends.append(start + len(form))
        document.lengths[-1] += 1
        return start, start + len(form)

    def _begin(self, gap: int) -> None:
        """The format does not record what stood between two sentences, only how long it was."""
        if not 0 <= gap <= _WIDEST_GAP:
            gap = int(bool(self.texts))
        self.sentence, self.pending, self.cursor = "\n".join(self.pending).strip(), [], 0
        self.texts += [" " * gap, self.sentence]
        self.size += gap + len(self.sentence)
        self.document.lengths.append(0)

    def _part(self, first: int, stop: int) -> tuple[int, int]:
        """A sub-token, which is there so that a span can begin or end inside a token."""
        document = self.document
        if not document.starts or not self.token_start <= first <= stop <= self.last_end:
            raise DataError("the sub-token is not inside the token above it")
        ruler = Ruler(document.columns[WORD][-1], Counting(utf16=True))
        start, end = (ruler.index(at - self.token_start) for at in (first, stop))
        return document.starts[-1] + start, min(document.starts[-1] + end, document.ends[-1])


def _annotate(layer: _Layer, cells: list[str], start: int, end: int) -> None:
    """Stacked values stand between bars, and `[7]` ties together the tokens of one span."""
    names = layer.features
    # A slot feature takes two columns, and holds links rather than labels.
    links = {at + n for at, name in enumerate(names) if name.startswith("ROLE_") for n in (0, 1)}
    for at, (name, cell) in enumerate(zip(names, cells, strict=True)):
        for level, item in enumerate([] if at in links else _STACKED.findall(cell)):
            if item == BLANK:
                continue
            numbered = _NUMBERED.fullmatch(item)
            value, key = (numbered[1], numbered[2]) if numbered else (item, (start, end, level))
            annotation = layer.annotations.setdefault(key, _Annotation(start, end, {}))
            annotation.start = min(annotation.start, start)
            annotation.end = max(annotation.end, end)
            if value not in (_NO_VALUE, ""):
                annotation.values[name] = _unescaped(value)


def read_webanno(source: Source) -> Iterator[Document]:
    if source.head.strip() and not source.sample[0].startswith("#FORMAT=WebAnno TSV 3"):
        raise source.error("is not WebAnno TSV 3; export it as WebAnno TSV v3.x", source.first_line)
    parser = _Parser(source.log.notes)
    try:
        for number, line in enumerate(source.lines(), 1):  # noqa: B007
            if line.startswith("#FORMAT="):  # Again, in files that were joined.
                yield from _finished(parser)
                parser = _Parser(source.log.notes)
            parser.read(line.lstrip())
    except DataError as error:
        if error.path is not None:
            raise
        source.reject(error, number)
        return
    yield from _finished(parser)


def _finished(parser: _Parser) -> Iterator[Document]:
    document = parser.document
    document.text = "".join(parser.texts)
    if document.starts:
        _take_layers(document, parser.layers, parser.notes)
        yield document


def _take_layers(document: Document, layers: list[_Layer], notes: Notes) -> None:
    fields = {}
    used = [layer for layer in layers if layer.annotations]
    custom = [layer for layer in used if layer.type.startswith(_CUSTOM)]
    has_entities = any(layer.name == "NamedEntity" and layer not in custom for layer in used)
    for layer in used:
        if layer not in custom and layer.name in _WORD_LAYERS:
            _take_columns(document, layer)
            continue
        kind = layer.name if layer in custom else _SPAN_LAYERS.get(layer.name, layer.name)
        if custom == [layer] and not has_entities:
            kind = ENTITIES
        fields[kind] = layer.name
        document.spans[kind] = _spans(layer, document.text, notes)
    if not document.spans and len(document.columns) == 1:
        document.spans[ENTITIES] = []
    notes.add("layers of relations and chains left out", sum(not each.is_span for each in layers))
    document.source = Layout(fields=fields, omits_empty=True)


def _take_columns(document: Document, layer: _Layer) -> None:
    taken = set()
    for column, features in _WORD_LAYERS[layer.name].items():
        if (feature := layer.filled(features)) and feature not in taken:
            taken.add(feature)
            values = {a.start: a.values.get(feature, BLANK) for a in layer.annotations.values()}
            document.columns[column] = [values.get(start, BLANK) for start in document.starts]


def _spans(layer: _Layer, text: str, notes: Notes) -> list[Span]:
    """A span's label is its `value`, or else its first feature, or else the layer's name."""
    others = [name for name in layer.features if name not in ("identifier", "")]
    feature = layer.filled(("value", "label", *others))
    spans = []
    for each in layer.annotations.values():
        label = each.values.get(feature or "")
        if label is None:
            label = "EM" if feature or layer.name == "NamedEntity" else layer.name
            notes.add(f"spans with no value, labelled {label}")
        spans.append(Span(each.start, each.end, label, text[each.start : each.end]))
    return tidied(spans, notes)
