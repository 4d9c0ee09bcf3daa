"""A standalone page of tagged documents, with no script and nothing to fetch."""

from __future__ import annotations

from collections.abc import Iterator

from etiqueta.formats.output.base_writer import Writer, document_id
from etiqueta.formats.source import Source
from etiqueta.markup import STYLE, escape
from etiqueta.text.document import Document, highlights_of
from etiqueta.text.highlights import UNSURE

_PAGE_STYLE = """
:root { color-scheme: light dark }
body { max-width: 62em; margin: 0 auto; padding: 0 1.2em 3em }
nav { position: sticky; top: 0; z-index: 1; display: flex; flex-wrap: wrap; gap: .6em 1.6em;
  align-items: baseline; padding: .9em 0; font-size: .9em; background: Canvas;
  border-bottom: 1px solid var(--line) }
nav label { cursor: pointer; white-space: nowrap }
article { padding: .7em .1em; border-bottom: 1px solid var(--line); content-visibility: auto;
  contain-intrinsic-size: auto 12em }
body:has(#entities:not(:checked)) main mark { background: none; padding: 0; border: 0 }
body:has(#phrases:not(:checked)) main .phrase { border: 0; padding: 0 }
body:has(#tags:not(:checked)) [data-tag] { display: inline }
body:has(#entities:not(:checked)) main mark::after,
body:has(#phrases:not(:checked)) main .phrase::after,
body:has(#tags:not(:checked)) [data-tag]::after { content: none }
"""


class HtmlWriter(Writer):
    header = f"""<!DOCTYPE html>
<html><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Tagged text</title>
<style>{STYLE}{_PAGE_STYLE}</style></head>
<body class="etiqueta"><nav>
<label><input type="checkbox" id="entities" checked> <mark data-label="CATEGORY">entity</mark>
</label>
<label><input type="checkbox" id="phrases" checked> <span class="phrase">noun phrase</span></label>
<label><input type="checkbox" id="tags" checked> tags beneath words</label>
<small>Dashed: confidence under {UNSURE:.0%}. Point at a span to see its own.</small>
</nav><main>
"""
    footer = "</main></body></html>\n"

    def render(self, document: Document, index: int) -> str:
        shown = highlights_of(document, self.label)
        name = f"<small>{escape(document_id(document, index))}</small>"
        legend = f'<div class="legend">{name} {shown.legend()}</div>'
        return f"<article>{legend}{shown.text()}</article>\n"


def refuse_html(source: Source) -> Iterator[Document]:
    raise source.error(
        "html is written for people and not read back, and this is an HTML page; save its text "
        "instead, or give --from text to read the markup as words"
    )
