"""Words joined to their tags: `word_TAG`, `word/TAG` and catTBL's `word_POS_TAG`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

from etiqueta.errors import DataError
from etiqueta.formats.detection.headings import heading_names
from etiqueta.formats.encoding import Escaper
from etiqueta.formats.output.base_writer import Writer, with_words
from etiqueta.formats.source import MAX_SENTENCE, TOO_LONG, Source, excerpt
from etiqueta.formats.tokens import rows as tokens
from etiqueta.formats.tokens.rows import DOCSTART, Rows, TokenLayout
from etiqueta.text.document import Document

_escape_word = Escaper(r"\s|^-(?=DOCSTART-)")


def sample_tokens(source: Source) -> list[str]:
    lines = (line for line in source.sample if not line.startswith(DOCSTART))
    return [token for line in lines for token in line.split()]


def read_tagged(source: Source, delimiter: str) -> Iterator[Document]:
    delimiter = source.options.delimiter or delimiter
    if delimiter.split() != [delimiter]:
        raise source.error("white space cannot join a word to its tag; read the file as columns")
    given = source.options.columns
    width = len(given) if given else _width(sample_tokens(source), delimiter)
    top = source.sample[0].strip().split(delimiter)
    heading = heading_names(top) if len(top) == width else None
    names = tokens.column_names(width, source, heading)
    token_a_line = not any(_is_sentence(line, delimiter) for line in source.sample)
    sentences = _sentences(source, delimiter, width, token_a_line, heading is not None)
    own = top if heading and not given else None
    return tokens.documents_of(sentences, names, token_a_line, own)


def _width(sample: list[str], delimiter: str) -> int:
    """The fewest cells that many tokens have: a word such as `1/2` has more, a mistake fewer."""
    widths = Counter(sum(map(bool, token[1:].split(delimiter)[1:])) + 1 for token in sample)
    common = [width for width, count in widths.items() if width > 1 and 5 * count >= len(sample)]
    return min(common, default=2)


def _is_sentence(line: str, delimiter: str) -> bool:
    """Whether a line has several tagged words, rather than one word with spaces in it."""
    return not line.startswith(DOCSTART) and sum(delimiter in piece for piece in line.split()) > 1


def _closing(sample: list[str], delimiter: str) -> str | None:
    """The pattern that ends a sentence in a file with a token a line, if blank lines do not."""
    mark = re.escape(delimiter)
    by_tag, by_word = rf"{mark}[.?!](?:{mark}.*|[^\S\n]*)", rf"(?m:^)[.?!]{mark}.*"
    text = "\n".join(sample).strip()
    blank_lines = sum(not line.strip() for line in text.split("\n"))
    for closing in (by_tag, by_word):
        if ends := len(re.findall(rf"{closing}\n", text + "\n")):
            return closing if tokens.lacks_breaks(text, ends) else None
    return None if blank_lines else by_tag


def _sentences(
    source: Source, delimiter: str, width: int, token_a_line: bool, has_header: bool
) -> Iterator[Rows]:
    # A plain token has no delimiter inside its word, so one split gives the cells of a sentence.
    cell = rf"[^\s{re.escape(delimiter)}]++"
    token = re.escape(delimiter).join([cell] * width)
    is_plain = re.compile(rf"(?:{token}(?:\s++|\Z)){{1,{MAX_SENTENCE}}}+").fullmatch
    closing = _closing(source.sample, delimiter) if token_a_line else ""
    for number, text, is_touching in source.runs(closing):
        if has_header:
            number, text, has_header = number + 1, text.partition("\n")[2], False
        if text.startswith(DOCSTART):
            mark, _, text = text.partition("\n")
            number += 1
            yield Rows([], f"{mark}\n\n")
        try:
            if is_plain(text):
                cells = text.replace(delimiter, " ").split()
            else:
                cells = _irregular(text, number, delimiter, width, token_a_line)
        except DataError as error:
            source.reject(error, number)
        else:
            yield Rows(cells, "", is_touching and token_a_line)


def _irregular(text: str, number: int, delimiter: str, width: int, token_a_line: bool) -> list[str]:
    if len(text.split(maxsplit=MAX_SENTENCE)) > MAX_SENTENCE:
        raise DataError(TOO_LONG)
    cells: list[str] = []
    for offset, line in enumerate(text.split("\n") if text else []):
        whole = token_a_line and not _is_sentence(line, delimiter)
        for piece in [line.strip()] if whole else line.split():
            word, *tags = piece.rsplit(delimiter, width - 1)
            if len(tags) != width - 1 or any(len(tag.split()) != 1 for tag in tags):
                shape = delimiter.join(["word", *["TAG"] * (width - 1)])
                raise DataError(f"expected {shape}, found {excerpt(piece)}", line=number + offset)
            # Mac-Morpho has `_NPROP` for the word `_`.
            cells += [word.strip() or delimiter, *map(str.strip, tags)]
    return cells


class TaggedWriter(Writer):
    """A sentence a line, unless the input had a token a line."""

    delimiter = "_"
    escape_tag = Escaper(r"[\s_]")

    def render(self, document: Document, index: int) -> str:
        document = with_words(document)
        words, *tags = tokens.output_columns(document, self.label)
        if not tags and words:
            shape = f"word{self.delimiter}TAG"
            raise DataError(f"there are no tags to write as {shape}; tag the text first")
        columns = [_escape_word.each(words), *map(self.escape_tag.each, tags)]
        rows = list(map(self.delimiter.join, zip(*columns, strict=True)))
        if isinstance(document.source, TokenLayout) and document.source.token_a_line:
            starts = (at for at, lines in document.source.before.items() if DOCSTART in lines)
            return tokens.join_rows(rows, document, dict.fromkeys(starts, f"{DOCSTART}\n\n"))
        # A blank line keeps one-word sentences from reading back as a token a line.
        return "".join(
            " ".join(rows[first:stop]) + ("\n" if stop - first > 1 else "\n\n")
            for first, stop in document.sentence_bounds()
        )


class SlashWriter(TaggedWriter):
    delimiter = "/"
    escape_tag = Escaper(r"[\s/]")
