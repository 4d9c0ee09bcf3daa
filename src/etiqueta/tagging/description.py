"""What a tagger is, in a few lines for a terminal or a notebook."""

from __future__ import annotations

from etiqueta.markup import cell, escape, html_table, styled
from etiqueta.tagging.stage import Stage, StageGraph

_SHOWN_LABELS = 25


def describe(graph: StageGraph, stage: Stage) -> dict[str, str]:
    about, labels = stage.about, stage.label_set.public
    found: dict[str, object] = {"recipe": about.get("recipe")}
    if "words" in about:
        found["trained on"] = f"{about['words']:,} words in {about['sentences']:,} sentences"
    listed = " ".join(labels) if len(labels) <= _SHOWN_LABELS else " ".join([*labels[:3], "..."])
    found["labels"] = f"{len(labels):,}: {listed}"
    found["inner scheme"] = stage.label_set.scheme
    kinds = {name: source.kind for name, source in graph.sources_of(stage).items()}
    found["added columns"] = ", ".join(f"{n} ({kinds.get(n, 'tagger')})" for n in stage.requires)
    found |= stage.model.summary()
    return {
        name: f"{value:,}" if isinstance(value, int) else str(value)
        for name, value in found.items()
        if value not in (None, "")
    }


def stages_html(graph: StageGraph) -> str:
    tables = []
    for task, stage in graph.visible.items():
        described = describe(graph, stage).items()
        rows = ([f"<th>{escape(name)}</th>", cell(value)] for name, value in described)
        tables.append(html_table([], rows, f"{task} by {stage.model.family}", prose=True))
    return styled("".join(tables))
