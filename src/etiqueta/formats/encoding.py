"""A user's bytes as text and back, with references such as `&#32;` for what a format lacks."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from types import SimpleNamespace

from etiqueta.atomic import FilePath, check_input
from etiqueta.errors import DataError

STDIN = "-"
BLOCK_BYTES = 1 << 18
MAX_LINE = 1 << 28
"""The most characters in a line, or in any other record that has to be held whole."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_BINARY = {
    b"%PDF-": "a PDF",
    b"PK\x03\x04": "a zip archive or an office document",
    b"\xd0\xcf\x11\xe0": "an office document",
    b"{\\rtf": "an RTF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"PAR1\x15": "a Parquet file",
    b"ARROW1": "an Arrow or Feather file",
    b"\xff\xff\xff\xff": "an Arrow file",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
    b"\xfd7zXZ": "an xz archive",
    b"BZh91AY": "a bzip2 archive",
    b"\x28\xb5\x2f\xfd": "a zstd archive",
}
# UTF-8 for accents, punctuation and emoji. In Windows-1252 only a word such as IRMÃ before a
# closing mark looks like it, and the lookbehind lets that pass.
_UTF8 = [
    re.compile(rb"\xc3(?!(?<=[A-Z\xc7]\xc3)[\x85\x92\x94\x96\x97\xa0\xbb])[\x80-\xbf]"),
    re.compile(rb"\xc2[\xa0-\xbf]"),
    re.compile(rb"\xe2[\x80-\x9f][\x80-\xbf]"),
    re.compile(rb"\xf0\x9f[\x80-\xbf]{2}"),
]
# Where the DOS and Macintosh code pages keep their accents, Windows-1252 has rare signs.
_RARE_SIGNS = b"\x82\x83\x86\x87\x88\x89\x8b\x9b\xc6"
_OTHER_CODE_PAGE = re.compile(rb"[%s](?<=[a-z].)[a-z\x80-\xff]" % _RARE_SIGNS)
_DECLARATION = re.compile(
    rb"""\s*<\?xml[^>]*encoding\s*=\s*["']((?i:iso|windows|cp|latin)[\w-]+)"""
)
# Only what `Escaper` may write is undone, so that a corpus's own `&#233;` stays as it is.
_REFERENCE = re.compile(r"&#([1-9]\d{0,4}|0);")
_ESCAPABLE = "\0\ufeff&#-_/<>[]|"


def display_name(path: FilePath) -> str:
    """How a message names the file."""
    return "<stdin>" if os.fspath(path) == STDIN else os.fspath(path)


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """A whole file, with every line end as `\\n`. See `read_blocks`."""
    return "".join(read_blocks(path, encoding))


def read_lines(path: FilePath, encoding: str | None = None) -> Iterator[str]:
    """A file's lines without their ends, in flat memory. See `read_blocks`."""
    return split_lines(read_blocks(path, encoding), display_name(path))


def split_lines(blocks: Iterable[str], name: str) -> Iterator[str]:
    return chain.from_iterable(piece[:-1].split("\n") for piece in whole_lines(blocks, name))


def whole_lines(blocks: Iterable[str], name: str) -> Iterator[str]:
    """The same text in pieces that each end with a line end."""
    pending: list[str] = []
    line = 1
    for block in blocks:
        if cut := block.rfind("\n") + 1:
            yield "".join([*pending, block[:cut]])
            pending = []
            line += block.count("\n")
        pending.append(block[cut:])
        if sum(map(len, pending)) > MAX_LINE:
            raise DataError(f"the line is longer than {MAX_LINE:,} characters", name, line)
    if rest := "".join(pending):
        yield rest + "\n"


def encode_output(text: str) -> bytes:
    """UTF-8. Half of a surrogate pair, which JSON input can hold, is written as JSON writes it."""
    return text.encode("utf-8", "backslashreplace")


def read_blocks(
    path: FilePath,
    encoding: str | None = None,
    *,
    keep_line_ends: bool = False,
    verbatim: bool = False,
    found: set[str] | None = None,
) -> Iterator[str]:
    """A file's text in blocks of bounded size, with `\\r\\n` and `\\r` turned into `\\n`.

    `-` is standard input, and gzip is undone. Without `encoding`, UTF-8, UTF-16, UTF-32 and
    Windows-1252 (which covers Latin-1) are told apart; a file that mixes them is refused.
    The encoding is added to `found` at the end. `verbatim` keeps line ends and byte order marks.
    """
    name = display_name(path)
    raw = _read_bytes(path)
    head = next(raw, b"")
    decoder = _Decoder(head, encoding, name)
    held = ""
    for data in chain([head], raw, [b""]):
        text = held + decoder.decode(data)
        held = "\r" if data and text.endswith("\r") else ""
        text = text.removesuffix(held)
        text = text if keep_line_ends or verbatim else unify_line_ends(text)
        if "\ufeff" in text and not verbatim:  # Also where files were joined with `cat`.
            text = text.replace("\n\ufeff", "\n")
            text = text.lstrip("\ufeff") if data is head else text
        if "\0" in text:
            line = decoder.line + text.count("\n", 0, text.index("\0"))
            raise DataError("holds a NUL byte, so it is a binary file and not text", name, line)
        decoder.line += text.count("\n")
        if text:
            yield text
    if found is not None:
        found.add(decoder.encoding or "utf-8")


def unify_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _read_bytes(path: FilePath) -> Iterator[bytes]:
    name = display_name(path)
    check_input(path)
    try:
        with ExitStack() as stack:
            piped = os.fspath(path) == STDIN
            stream = sys.stdin.buffer if piped else stack.enter_context(Path(path).open("rb"))
            read = stream.read
            data = read(BLOCK_BYTES)
            if data.startswith(b"\x1f\x8b"):
                taken = io.BytesIO(data)  # A pipe cannot go back to its start.
                whole = SimpleNamespace(read=lambda size: taken.read(size) or stream.read(size))
                read = gzip.GzipFile(fileobj=whole, mode="rb").read
                data = read(BLOCK_BYTES)
            while data:
                yield data
                data = read(BLOCK_BYTES)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise DataError("the gzip file is damaged or cut short", name) from None
    except FileNotFoundError:
        raise DataError("no such file", name) from None
    except IsADirectoryError:
        raise DataError("is a folder; give a file", name) from None
    except OSError as error:
        raise DataError(f"cannot be read: {error.strerror or error}", name) from None


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32 with no mark, known by where the zero bytes of Latin letters fall."""
    sample = head[:4096]
    if b"\0" not in sample:
        return None
    for encoding, width in (("utf-32-le", 4), ("utf-32-be", 4), ("utf-16-le", 2), ("utf-16-be", 2)):
        text = sample.decode(encoding, "replace")
        plain = sum(" " <= character <= "\xff" or character in "\t\r\n" for character in text)
        if plain > 0.6 * len(sample) / width:
            return encoding
    return None


def _checked(encoding: str, name: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        cause = f"unknown encoding {encoding!r}; try utf-8, utf-16, latin-1 or cp1252"
        raise DataError(cause, name) from None
    return codecs.lookup(encoding).name


class _Decoder:
    """Decodes block after block. The encoding stays open for as long as the text is ASCII."""

    def __init__(self, head: bytes, encoding: str | None, name: str) -> None:
        for magic, kind in _BINARY.items():
            if head.startswith(magic):
                raise DataError(f"is {kind}, not a text file", name)
        self.name = name
        self.line = 1
        self.given = encoding and _checked(encoding, name)
        marked = next((known for mark, known in _MARKS.items() if head.startswith(mark)), None)
        if self.given in ("utf-16", "utf-32"):
            self.given = marked or _wide_encoding(head) or f"{self.given}-le"
        self.encoding = marked or self.given or _wide_encoding(head)
        self.guessing = self.encoding is None
        self.declared = _DECLARATION.match(head)
        self.decoder = codecs.getincrementaldecoder(self.encoding or "utf-8")()

    def decode(self, data: bytes) -> str:
        """The text of the next block; an empty block ends the file."""
        if self.guessing and self.encoding == "cp1252":
            self._check_legacy(data)
        try:
            text = self.decoder.decode(data, final=not data)
        except UnicodeDecodeError as error:
            return self._recover(error)
        except UnicodeError:
            raise DataError(f"is not valid {self.encoding}", self.name, self.line) from None
        if self.encoding is None and not text.isascii():
            self.encoding = "utf-8"
        return text

    def _recover(self, error: UnicodeDecodeError) -> str:
        data = bytes(error.object)
        if self.encoding is None and self.declared:
            # Believed only now, because editors save as UTF-8 and leave the declaration alone.
            self.guessing = False
            declared = _checked(self.declared[1].decode(), self.name)
            return self._switch("cp1252" if declared == "iso8859-1" else declared, data)
        if self.encoding is None and not _find_utf8(data) and not _mostly_utf8(data):
            return self._switch("cp1252", data)
        encoding = self.encoding or "utf-8"
        cause = f"byte 0x{data[error.start]:02x} is not valid {encoding}"
        if self.guessing and encoding == "utf-8":
            cause += ", although other text in the file is (mixed encodings, or a damaged file)"
        raise self._error(cause, data[: error.start])

    def _switch(self, encoding: str, data: bytes) -> str:
        self.encoding = encoding
        self.decoder = codecs.getincrementaldecoder(encoding)()
        return self.decode(data)

    def _check_legacy(self, data: bytes) -> None:
        if b"\0" in data:
            raise DataError("is a binary file, not text", self.name)
        if match := _find_utf8(data):
            cause = "this line is UTF-8, although other text in the file is not (mixed encodings)"
            raise self._error(cause, data[: match.start()])
        if any(sign in data for sign in _RARE_SIGNS) and (match := _OTHER_CODE_PAGE.search(data)):
            cause = f"byte 0x{match[0][0]:02x} suggests a code page such as cp850 or mac-roman"
            raise self._error(cause, data[: match.start()])

    def _error(self, cause: str, before: bytes) -> DataError:
        if b"\0" in before and self.guessing:
            return DataError("is a binary file, not text", self.name)
        text = unify_line_ends(before.decode(self.encoding or "utf-8", "replace"))
        cause += "; save the file as UTF-8, or give its encoding (--encoding)"
        return DataError(cause, self.name, self.line + text.count("\n"))


def _find_utf8(data: bytes) -> re.Match[bytes] | None:
    matches = (pattern.search(data) for pattern in _UTF8)
    return min(filter(None, matches), key=re.Match.start, default=None)


def _mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    stray = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - stray > stray


def _character(match: re.Match[str]) -> str:
    character = chr(int(match[1]))
    return character if character in _ESCAPABLE or character.isspace() else match[0]


def unescape(text: str) -> str:
    return _REFERENCE.sub(_character, text) if "&#" in text else text


class Escaper:
    """Escapes each character that `pattern` matches, and whatever no text file can hold."""

    def __init__(self, pattern: str = "(?!)") -> None:
        self._unsafe = re.compile(rf"[\0\r\ufeff]|&(?=#\d)|{pattern}")

    def __call__(self, text: str) -> str:
        return self._unsafe.sub(lambda match: f"&#{ord(match[0])};", text)

    def each(self, values: list[str]) -> list[str]:
        """A column, escaped. Each distinct value is looked at once."""
        if unsafe := {value: self(value) for value in filter(self._unsafe.search, set(values))}:
            return [unsafe.get(value, value) for value in values]
        return values
