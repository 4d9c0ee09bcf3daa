"""What `etiqueta inspect` prints and saves."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from etiqueta.atomic import replacing
from etiqueta.display.summary import (
    first_table,
    labels_by_use,
    printable,
    split_words,
    strongest,
)
from etiqueta.errors import DataError, suggestion
from etiqueta.models.base import ChainModel
from etiqueta.models.tbl.model import TBL
from etiqueta.models.tbl.rules import Rule
from etiqueta.sources.local_grammar import GrammarTips
from etiqueta.tagging.description import describe as describe_stage
from etiqueta.tagging.tagger import Tagger

_LABELS = 20
_EACH = 6
_WIDTH = 85
_RULES = 10
_RIVALS = 3
_LEAST = 0.0005


def describe(tagger: Tagger) -> list[str]:
    """The tagger's facts, then the head of what it learned."""
    tables = tagger.tables()
    shapes = (f"{name} [{', '.join(map(str, t.tensor.shape))}]" for name, t in tables.items())
    lines = [
        _heading(tagger),
        *_aligned([*describe_stage(tagger, tagger.stage).items(), ("tables", ", ".join(shapes))]),
    ]
    if isinstance(tagger.model, ChainModel):
        name, table = first_table(tagger, tables, "emissions", "features")
        rows = [
            (label, _fitting([row for row, _ in strongest(table, label, _EACH)]))
            for label in labels_by_use(tables)[:_LABELS]
        ]
        lines += ["", f"  The top {name} of the main labels", *_aligned(rows)]
    elif rules := _rules(tagger):
        rows = [(f"{rule.gain:+,}", str(rule)) for rule in rules[:_RULES]]
        lines += ["", "  The first rules and their gains", *_aligned(rows)]
    return list(map(printable, lines))


def describe_sentence(tagger: Tagger, sentence: str, explained: str | None) -> list[str]:
    """Each word with its label and likeliest labels; or why each `explained` word got its own."""
    words = split_words(tagger, sentence)
    if not words:
        raise DataError("the sentence has no words")
    lines = [_heading(tagger)]
    if explained is not None:
        if explained not in words:
            is_split = explained in sentence.split()
            hint = f"its words are: {' '.join(words)}" if is_split else suggestion(explained, words)
            raise DataError(f"the sentence has no word {explained!r}; {hint}")
        for position in (n for n, word in enumerate(words) if word == explained):
            lines += str(tagger.explain(words, position)).split("\n")
        return list(map(printable, lines))
    chances = [""] * len(words)
    if isinstance(tagger.model, ChainModel):
        table = tagger.marginals(words)
        names = table.axes["label"]
        values, labels = (each.tolist() for each in table.tensor.topk(min(_RIVALS, len(names))))
        chances = [
            ", ".join(f"{names[n]} {p:.1%}" for p, n in zip(*row, strict=True) if p >= _LEAST)
            for row in zip(values, labels, strict=True)
        ]
    lines += _aligned(list(zip(words, tagger.tag(words), chances, strict=True)))
    return list(map(printable, lines))


def save_plots(tagger: Tagger, folder: str, sentence: str | None) -> Iterator[Path]:
    """Every plot that the tagger's family has, as `TASK-NAME.png`."""
    from etiqueta.display import plots

    tables = tagger.tables()
    has_chances = isinstance(tagger.model, ChainModel)
    grammars = [
        each.grammar
        for each in tagger.sources_of(tagger.stage).values()
        if isinstance(each, GrammarTips)
    ]
    grammars = [grammar for grammar in grammars if grammar.graphs]
    for name, applies, draw in (
        ("transitions", "transitions" in tables, plots.transitions),
        ("emissions", "emissions" in tables, plots.top_features),
        ("features", has_chances and "features" in tables, plots.top_features),
        ("context-tree", "contexts" in tables, plots.context_tree),
        ("context-depths", "contexts" in tables, plots.context_depths),
        ("rule-gains", _rules(tagger), plots.rule_gains),
        ("grammar", grammars, lambda _: plots.grammar(grammars[0])),
        ("lattice", has_chances and sentence, partial(plots.lattice, words=sentence or "")),
    ):
        if applies:
            # A task's name comes from the model file, and must not lead out of the folder.
            path = Path(folder, re.sub(r"[^\w-]", "_", f"{tagger.task}-{name}") + ".png")
            with replacing(path) as scratch, warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph .* missing from font")
                draw(tagger).savefig(scratch, format="png", dpi=150)
            yield path


def _rules(tagger: Tagger) -> Sequence[Rule]:
    return tagger.model.rules if isinstance(tagger.model, TBL) else ()


def _fitting(items: list[str]) -> str:
    """As many as fit on a line, and always the first."""
    while len(items) > 1 and sum(len(item) + 5 for item in items) > _WIDTH:
        items.pop()
    return "  ·  ".join(items)


def _heading(tagger: Tagger) -> str:
    return f"{tagger.task} by {tagger.model.family}"


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows]
