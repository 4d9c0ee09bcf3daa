"""CSV, with commas, semicolons or tabs between its cells: a document a row, or a word a row."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, dropwhile, islice
from typing import Any

from etiqueta.atomic import FilePath
from etiqueta.errors import DataError
from etiqueta.formats.detection import headings
from etiqueta.formats.detection.headings import WORD_FIELDS
from etiqueta.formats.encoding import MAX_LINE, Escaper, unescape
from etiqueta.formats.output.base_writer import Writer
from etiqueta.formats.records import mapping
from etiqueta.formats.records.json_files import parse_json
from etiqueta.formats.records.json_writers import to_json
from etiqueta.formats.records.reader import read_records
from etiqueta.formats.records.texts import SPAN_FIELDS
from etiqueta.formats.records.token_rows import SENTENCE_HEADING, sentence_keys
from etiqueta.formats.records.values import is_list_cell, is_object_cell, parse_cell
from etiqueta.formats.source import MAX_SENTENCE, TOO_LONG, ReadOptions, Source, excerpt
from etiqueta.formats.tokens import rows as tokens
from etiqueta.formats.tokens.columns import is_comment, sample_rows
from etiqueta.text.document import WORD, Document

NumberedRows = Iterable[tuple[int, list[str]]]

_SAMPLE_ROWS = 200
_FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|\t)")
_NUMBER = re.compile(r"[+-]\d+(?:[.,]\d+)?")
_SPANS = re.compile(r"\[\s*(?:[\[\]({]|array\(|list\()|\{")
_FIRST_WORD = re.compile(r"""[\[(]\s*(?:np\.str_\()?['"]""")
_REGIONS = re.compile(r"""["']labels["']""")
_TASK_FIELDS = ("data", "annotations", "predictions")
"""Those of Label Studio's full export, which pandas prints as objects and lists."""
_escape = Escaper()


def read_rows(path: FilePath) -> Iterator[tuple[int, list[str]]]:
    """The line number and trimmed cells of each row that is not empty.

    The delimiter is detected. Where no delimiter divides most rows, each line is one cell.
    """
    for line, cells in table_rows(Source(path, ReadOptions())):
        trimmed = [cell.strip() for cell in cells]
        while trimmed and not trimmed[-1]:
            trimmed.pop()
        if trimmed:
            yield line, trimmed


def sniff_delimiter(source: Source) -> str | None:
    """The delimiter that divides the first rows most evenly, if any divides half of them."""
    if given := source.options.delimiter:
        if len(given) != 1 or given in '"\n\r':
            raise source.error(f"the delimiter of a table is one character, unlike {given!r}")
        return given
    if source.sample[0] in ("sep=,", "sep=;", "sep=\t", "sep=|"):
        return source.sample[0][-1]
    lines = [line for line in source.sample if not line.startswith(("# ", "#\t"))]
    best, best_share = None, 0.49
    for delimiter in "\t;,":
        widths = Counter[int]()
        with suppress(csv.Error):
            widths.update(len(row) for row in csv.reader(lines, delimiter=delimiter) if row)
        divided = max((n for width, n in widths.items() if width > 1), default=0)
        share = divided / (widths.total() or 1)
        if share > best_share:
            best, best_share = delimiter, share
    return best


def _is_quoted(source: Source, delimiter: str) -> bool:
    """Whether quotation marks enclose cells. In many tab-separated files they are just text."""
    if delimiter != "\t":
        return True
    try:
        rows = list(csv.reader(source.sample, delimiter=delimiter, strict=True))
    except csv.Error:
        return False
    return not any("\t" in cell for row in rows for cell in row)


def table_rows(source: Source, delimiter: str | None = None) -> Iterator[tuple[int, list[str]]]:
    """Every row as it stands, with the number of its first line."""
    csv.field_size_limit(MAX_LINE)
    delimiter = delimiter or sniff_delimiter(source) or "\t"
    reader = csv.reader(
        (f"{line}\n" for line in source.lines()),
        delimiter=delimiter,
        quoting=csv.QUOTE_MINIMAL if _is_quoted(source, delimiter) else csv.QUOTE_NONE,
        skipinitialspace=True,
        strict=True,
    )
    while True:
        line = reader.line_num + 1
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error:
            cause = 'a quoted cell is not closed; a " inside a cell is written twice'
            source.reject(DataError(cause), line)
            continue
        if line > 1 or delimiter.join(cells) != f"sep={delimiter}":
            yield line, cells


def has_text_heading(source: Source) -> bool:
    """Whether `text` heads a table of texts, rather than being the first word of a corpus."""
    cells = re.split(r"[\t;,]", source.sample[0].replace('"', ""))
    has_phrases = any(" " in cell for row in sample_rows(source)[1:] for cell in row)
    return has_phrases and mapping.text_field(cells, source.options.text_field) is not None


def numbers_sentences(source: Source) -> bool:
    """Whether the first line heads a tab-separated word a row, with its sentence's number."""
    names = [cell.strip() for cell in source.sample[0].split("\t")]
    return bool(headings.heading_names(names)) and any(map(SENTENCE_HEADING.fullmatch, names))


def has_list_cells(source: Source) -> bool:
    """Whether the row under a tab-separated header holds lists, as pandas writes them."""
    cells = [cell.strip('"') for line in source.sample[1:2] for cell in line.split("\t")]
    return sum(len(cell) > 2 and is_list_cell(cell.replace('""', '"')) for cell in cells) > 1


def read_csv(source: Source) -> Iterator[Document]:
    wanted, given = source.options.text_field, source.options.columns
    # Under a lone heading, the commas in the rows belong to the text.
    lone = mapping.text_field([source.sample[0].strip('"')], wanted) is not None
    rows = table_rows(source, "\t" if lone else sniff_delimiter(source))
    opening = list(islice(dropwhile(lambda row: not "".join(row[1]).strip(), rows), _SAMPLE_ROWS))
    filled = [(line, cells) for line, cells in opening if "".join(cells).strip()]
    table = [cells for _, cells in filled if not _is_comment(cells)] or [[""]]
    rest: NumberedRows
    numbered = headings.numbered_names([row for row in table if row[0][:1] != "#"])
    if wanted is None and numbered:
        rest = (row for row in chain(opening, rows) if not "".join(row[1]).startswith("#"))
        return _word_rows(source, rest, [""] * len(numbered), numbered)
    if not filled:
        return iter([])
    if given and WORD not in given and mapping.text_field(given, wanted):
        rest = chain(opening[[cell.strip() for cell in opening[0][1]] == list(given) :], rows)
        return read_records(source, _records(source, rest, list(given), filled[0][0]))
    for position, (line, cells) in enumerate(opening):
        names = [cell.strip() for cell in cells]
        rest = chain(opening[position + 1 :], rows)
        field = mapping.text_field(names, wanted)
        below = next((row for at, row in filled if at > line), [])
        pairs = zip(names, map(str.strip, below), strict=False)
        listed = (cell for name, cell in pairs if name.lower() in WORD_FIELDS or name == field)
        if any(is_list_cell(cell) and _FIRST_WORD.match(cell) for cell in listed):
            return read_records(source, _records(source, rest, names, line, has_words=True))
        may_be_words = wanted is None and (field is None or SENTENCE_HEADING.fullmatch(field))
        if may_be_words and (headings.heading_names(names, table[1:]) or _names_words_only(names)):
            at = next(at for at, name in enumerate(names) if headings.is_word_heading(name))
            words = [row[at:] for number, row in filled if number > line and not _is_comment(row)]
            headings.check_words(words, source, line)
            return _word_rows(source, rest, names)
        # In Label Studio's, the text may have any name.
        is_export = "annotation_id" in names or set(_TASK_FIELDS) <= set(names)
        if is_export or (field is not None and (len(names) > 1 or line == filled[0][0])):
            return read_records(source, _records(source, rest, names, line))
        if sum(map(bool, names)) > 1:
            break  # Only a title, in one cell, may stand above the header.
    line, cells = filled[0][0], table[0]
    is_corpus = (source.labelled or headings.end_in_tags(table)) and not headings.has_texts(table)
    if wanted is None and (given or is_corpus):
        headings.check_unheaded(table, source, line)
        return _word_rows(source, chain(opening, rows), [""] * len(cells))
    if wanted is None and any(cell.count(" ") > 2 for cell in cells):
        raise source.error(headings.name_the_texts(cells), line)
    raise source.error(mapping.no_text(cells, wanted).cause, line)


def _is_comment(cells: list[str]) -> bool:
    return bool(cells) and is_comment(cells[0]) and not any(cells[1:])


def _names_words_only(names: list[str]) -> bool:
    rest = [name for name in names if name and not SENTENCE_HEADING.fullmatch(name)]
    is_alone = len(rest) == 1 and bool(headings.is_word_heading(rest[0]))
    return is_alone and mapping.text_field(names, None) is None


def _ragged(expected: int, cells: list[str]) -> DataError:
    return DataError(f"expected {expected} cells as in the first row, found {excerpt(cells)}")


def _records(
    source: Source, rows: NumberedRows, names: list[str], header_line: int, has_words: bool = False
) -> Iterator[tuple[int, Any]]:
    named = [name for name in names if name]
    if repeated := [name for name, count in Counter(named).items() if count > 1]:
        raise source.error(f"two columns are named {repeated[0]!r}", header_line)
    ours = set(mapping.ANNOTATIONS) <= set(names)
    text = mapping.text_field(names, source.options.text_field)
    for line, cells in rows:
        if not any(cell.strip() for cell in cells):
            continue
        try:
            if len(cells) < len(named) or any(cell.strip() for cell in cells[len(names) :]):
                raise _ragged(len(names), cells)
            pairs = enumerate(zip(names, cells, strict=False))
            record = {name or f"column{at}": cell for at, (name, cell) in pairs if name or cell}
            yield line, _restored(record) if ours else _with_lists(record, text, has_words)
        except DataError as error:
            yield line, error


def _with_lists(record: dict[str, Any], text: str | None, has_words: bool) -> dict[str, Any]:
    """Lists of words, of their labels and of spans, parsed. Any other cell stays as it is."""
    for name, cell in record.items():
        if not cell and name != text and "annotation_id" in record:
            record[name] = None  # Label Studio's cell for no spans, beside others that are lists.
        is_list = is_list_cell(cell := cell.strip())
        if not is_list and not is_object_cell(cell):
            continue
        may_be_spans = name != text and _SPANS.match(cell)
        if is_list and (has_words or (may_be_spans and name in SPAN_FIELDS)):
            record[name] = parse_cell(cell)
        elif may_be_spans and (
            _REGIONS.search(cell) or name in SPAN_FIELDS or (text is None and name in _TASK_FIELDS)
        ):
            with suppress(DataError):
                record[name] = parse_cell(cell)
    return record


def _restored(record: dict[str, str]) -> dict[str, Any]:
    """A row that `CsvWriter` wrote, as the record that it stands for."""
    nested = (*mapping.ANNOTATIONS, mapping.OTHER_SPANS)
    return {
        _unguarded(name): parse_json(_unguarded(cell)) if name in nested else _unguarded(cell)
        for name, cell in record.items()
    }


def _word_rows(
    source: Source, rows: NumberedRows, heading: list[str], guessed: list[str] | None = None
) -> Iterator[Document]:
    while any(heading) and not heading[-1]:
        heading = heading[:-1]
    rows = (row for row in rows if not _is_comment(row[1]))
    sample = list(islice(rows, 10 * _SAMPLE_ROWS))
    table = [cells for _, cells in sample if any(cells)]
    keys = sentence_keys(heading, table)
    # The sentences' numbers, and the nameless index that pandas writes first, are no labels.
    unused = [at for at in keys if SENTENCE_HEADING.fullmatch(heading[at])]
    if any(heading) and not heading[0] and not source.options.columns:
        unused.append(0)
    used = [at for at in range(len(heading)) if at not in unused]
    own = [heading[at] for at in used]
    table = [[row[at] for at in used if at < len(row)] for row in table]
    names = tokens.column_names(len(own), source, guessed or headings.heading_names(own, table))
    lines = "\n".join(" ".join(cells) for _, cells in sample)
    ends = sum(not tokens.SENTENCE_ENDS.isdisjoint(cells) for _, cells in sample)
    unbroken = not keys and tokens.lacks_breaks(lines, ends)
    last_word = names.index(WORD) - len(names) if unbroken else None
    sentences = _sentences(source, chain(sample, rows), len(heading), used, keys, last_word)
    return tokens.documents_of(sentences, names, heading=None if source.options.columns else own)


def _sentences(
    source: Source,
    rows: NumberedRows,
    width: int,
    used: list[int],
    keys: list[int],
    last_word: int | None,
) -> Iterator[tokens.Rows]:
    """Sentences end at a new value in the columns `keys`, else at an empty row.

    Given `last_word`, the place of the last word among a sentence's cells, they also end at `.?!`.
    """
    sentence: list[str] = []
    current = ""
    spoiled = False
    for line, untrimmed in chain(rows, [(0, [])]):
        cells = [cell.strip() for cell in untrimmed]
        is_named = bool(keys) and max(keys) < len(cells) and cells[keys[0]]
        name = "\t".join(cells[at] for at in keys) if is_named else ""
        closed = last_word and sentence and sentence[last_word] in tokens.SENTENCE_ENDS
        is_mark = tokens.DOCSTART in cells
        is_break = is_mark or not line or (not any(cells) and not current)
        if closed or is_break or name not in ("", current):
            yield tokens.Rows([] if spoiled else sentence, is_guessed=bool(closed) and not is_break)
            sentence, current, spoiled = [], name, False
        row = [cells[at] for at in used if at < len(cells)]
        if is_mark:
            yield tokens.Rows([], f"{tokens.DOCSTART}\n\n")
        elif len(cells) >= width and all(row) and not any(cells[width:]):
            sentence += row
        elif any(cells):
            source.reject(_ragged(width, cells), line)
            spoiled = True
        if len(sentence) > MAX_SENTENCE * width:
            raise source.error(TOO_LONG, line)


def _guarded(text: str) -> str:
    """A quoted cell that no spreadsheet takes for a formula."""
    mark = "'" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else ""
    return '"' + mark + _escape(text).replace('"', '""') + '"'


def _unguarded(cell: str) -> str:
    text = unescape(cell)
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_cell(value: Any) -> str:
    if value is None:
        return ""
    return _guarded(to_json(value) if isinstance(value, list | dict) else str(value))


class CsvWriter(Writer):
    """The fields of `jsonl` as columns, with the lists as JSON."""

    def __init__(self, first: Document | None = None, label: str | None = None) -> None:
        super().__init__(first, label)
        self.names = list(mapping.document_record(first or Document("")))
        self.header = ",".join(map(csv_cell, self.names)) + "\n"

    def render(self, document: Document, index: int) -> str:
        record = mapping.document_record(document)
        if extra := [name for name in record if name not in self.names]:
            raise DataError(
                f"document {index + 1} has the field {extra[0]!r}, which the first lacks "
                "and so has no column; write jsonl"
            )
        return ",".join(csv_cell(record.get(name)) for name in self.names) + "\n"
