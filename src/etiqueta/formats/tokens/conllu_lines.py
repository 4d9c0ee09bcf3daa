"""The parts of CoNLL-U that are the same whether a document or a whole batch is written."""

from __future__ import annotations

import re

from etiqueta.formats.escapes import Escaper
from etiqueta.formats.output.base_writer import document_id
from etiqueta.formats.tokens.conllu import MISC_KEYS
from etiqueta.formats.tokens.spacing import AFTER, BEFORE, escape_gap
from etiqueta.text.document import BLANK, Document

_escape_misc = Escaper(r"[\s|\]]")
_LINE_BREAK = re.compile(r"\s*[\t-\r\x1c-\x1f\x85\u2028\u2029]\s*")


def document_opening(document: Document, index: int) -> tuple[str, str]:
    """The document's comment line, and the prefix of its sentences' ids."""
    name = document_id(document, index)
    comment = f"# newdoc id = {name}\n" if "id" in document.meta else "# newdoc\n"
    # Ids may repeat, and positions cannot. UD keeps the slash for parallel treebanks.
    prefix = str(index + 1)
    if name != prefix:
        prefix = f"{name.replace(' ', '_').replace('/', '_')}-{prefix}"
    return comment, prefix


def sentence_opening(prefix: str, number: int, text: str) -> str:
    return f"# sent_id = {prefix}-{number}\n# text = {one_line(text)}\n"


def range_line(first: int, last: int, token: str, misc: str) -> str:
    return f"{first}-{last}\t{one_line(token)}\t_\t_\t_\t_\t_\t_\t_\t{misc}\n"


def tag_item(name: str, tag: str) -> str:
    """The item of MISC for a column that CoNLL-U has no field for."""
    key = MISC_KEYS.get(name) or f"Tag[{_escape_misc(name)}]"
    return f"{key}={_escape_misc(tag) or BLANK}"


def closing_misc(rest: str) -> str:
    """The MISC of a document's last token, which `rest` follows."""
    return AFTER + escape_gap(rest) if rest else BLANK


def indented_misc(indent: str, misc: str) -> str:
    """The MISC of a document's first token, which follows `indent`."""
    return f"{BEFORE}{escape_gap(indent)}|{misc}".removesuffix("|_")


def one_line(text: str) -> str:
    return text if text.isprintable() else _LINE_BREAK.sub(" ", text)
