"""Writing the Second HAREM's XML."""

from __future__ import annotations

import html
import re

from etiqueta.errors import DataError
from etiqueta.formats.output.base_writer import Writer, chosen_spans, document_id, stretches
from etiqueta.formats.spans.harem import UNCLASSIFIED
from etiqueta.text.document import Document

_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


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
