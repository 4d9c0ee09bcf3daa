"""What a reader remembers of a file beside a document's words and labels."""

from __future__ import annotations

from dataclasses import dataclass, field

from etiqueta.text.document import Document


@dataclass(frozen=True, kw_only=True)
class Layout:
    fields: dict[str, str] = field(default_factory=dict)
    """The file's own name for each column or kind of span: `ner_tags` for `entities`."""
    words_only: bool = False
    """Whether the file has words but no text, so that the document's spacing is made up."""
    awaits_labels: bool = False
    """Whether an annotation tool says that nobody has labelled this text."""
    omits_empty: bool = False
    """Whether the file leaves out each kind of span that this document has none of."""
    file: str | None = None
    """The text file that this document is a part of, if it is raw text or brat's."""


_NONE = Layout()


def layout_of(document: Document) -> Layout:
    return document.source if isinstance(document.source, Layout) else _NONE
