"""Writing CoNLL-U."""

from __future__ import annotations

from etiqueta.formats.output.base_writer import Writer
from etiqueta.text.document import Document


class ConlluWriter(Writer):
    def render(self, document: Document, index: int) -> str:
        return self.render_all([document], index).decode()

    def render_all(self, documents: list[Document], index: int) -> bytes:
        from etiqueta.formats.tokens.conllu_text import render_conllu  # It needs NumPy.

        return render_conllu(documents, index, self.label)
