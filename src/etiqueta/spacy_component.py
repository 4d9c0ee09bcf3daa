"""The component of `nlp.add_pipe("etiqueta")`. spaCy finds it through an entry point."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from functools import reduce
from operator import or_

from spacy.language import Language
from spacy.parts_of_speech import IDS  # type: ignore[import-not-found]
from spacy.tokens import Doc
from spacy.util import filter_spans, minibatch

from etiqueta.text.document import ENTITIES, Document


@Language.factory(
    "etiqueta",
    default_config={"model": "pt", "device": "auto"},
    assigns=["token.tag", "token.pos", "token.lemma", "token.morph", "doc.ents"],
)
class Component:
    """Tags a `Doc`'s text, and writes the answers onto the `Doc`'s own tokens."""

    def __init__(self, nlp: Language, name: str, model: str, device: str) -> None:
        from etiqueta.tagging.pipeline import load  # spaCy imports this module for any pipeline.

        self.tagger = load(model, device)

    def __call__(self, doc: Doc) -> Doc:
        return _filled(doc, self.tagger(doc.text))

    def pipe(self, docs: Iterable[Doc], batch_size: int = 1000) -> Iterator[Doc]:
        for batch in minibatch(docs, batch_size):
            yield from map(_filled, batch, self.tagger.pipe([doc.text for doc in batch]))


def _filled(doc: Doc, tagged: Document) -> Doc:
    """A token of several words, such as `do`, has the first one's tag, and all their lemmas."""
    words = tagged.words
    for token in doc:
        start, end = token.idx, token.idx + len(token)
        own = words[bisect_right(tagged.ends, start) : bisect_left(tagged.starts, end)]
        if not own or token.is_space:
            continue
        if tag := own[0].pos:
            token.tag_, token.pos_ = tag, tag if tag in IDS else ""
        if own[0].lemma:
            is_part = own[0].start < start or own[-1].end > end
            token.lemma_ = token.text if is_part else " ".join(word.lemma or "" for word in own)
        if own[0].feats:
            token.set_morph(reduce(or_, (word.morph for word in reversed(own))))  # type: ignore[attr-defined]
    for task, spans in tagged.spans.items():
        found = (doc.char_span(s.start, s.end, s.label, alignment_mode="expand") for s in spans)
        if task == ENTITIES:  # Those that an earlier component found give way.
            ours = filter_spans(filter(None, found))
            taken = {token.i for span in ours for token in span}
            doc.set_ents([*ours, *(e for e in doc.ents if taken.isdisjoint(range(e.start, e.end)))])
        else:
            doc.spans[task] = list(filter(None, found))
    return doc
