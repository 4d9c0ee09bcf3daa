"""What a tagger is, in a few lines for a terminal or a notebook."""

from __future__ import annotations

from typing import TYPE_CHECKING

from etiqueta.markup import cell, escape, html_table, styled

if TYPE_CHECKING:
    from etiqueta.tagging.tagger import Tagger

_SHOWN_LABELS = 25


def facts(tagger: Tagger) -> dict[str, str]:
    about, labels = tagger.about, tagger.labels
    found: dict[str, object] = {"recipe": about.get("recipe")}
    if "words" in about:
        found["trained on"] = f"{about['words']:,} words in {about['sentences']:,} sentences"
    listed = " ".join(labels) if len(labels) <= _SHOWN_LABELS else " ".join([*labels[:3], "..."])
    found["labels"] = f"{len(labels):,}: {listed}"
    found["inner scheme"] = tagger.label_set.scheme
    found["added columns"] = ", ".join(f"{n} ({each.kind})" for n, each in tagger.sources.items())
    found |= tagger.model.summary()
    return {
        name: f"{value:,}" if isinstance(value, int) else str(value)
        for name, value in found.items()
        if value not in (None, "")
    }


def tagger_html(tagger: Tagger) -> str:
    tables = []
    for task, each in tagger.taggers.items():
        rows = ([f"<th>{escape(name)}</th>", cell(value)] for name, value in facts(each).items())
        tables.append(html_table([], rows, f"{task} by {each.model.family}", prose=True))
    return styled("".join(tables))
