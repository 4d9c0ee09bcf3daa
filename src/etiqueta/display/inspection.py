"""What `etiqueta inspect` prints and saves."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from etiqueta.atomic import replacing
from etiqueta.display import summary
from etiqueta.errors import DataError, suggestion
from etiqueta.models.base import ChainModel
from etiqueta.models.tbl.model import TBL
from etiqueta.models.tbl.rules import Rule
from etiqueta.sources.local_grammar import GrammarTips
from etiqueta.tagging.stage import describe as describe_stage
from etiqueta.tagging.tagger import Tagger

_LABELS, _ROWS_EACH, _RULES, _RIVALS = 20, 6, 10, 3
"""How many are listed: labels, table rows for each, rules, and labels for a word."""
_LEAST, _LINE_WIDTH = 0.0005, 85


def describe(tagger: Tagger) -> list[str]:
    """Lines that give the tagger's facts, and then the main things that it learned."""
    tables = tagger.tables()
    shapes = (f"{name} [{', '.join(map(str, t.tensor.shape))}]" for name, t in tables.items())
    lines = _aligned([*describe_stage(tagger, tagger.stage).items(), ("tables", ", ".join(shapes))])
    if isinstance(tagger.model, ChainModel):
        name, table = summary.first_table(tagger, tables, "emissions", "features")
        names, rows = next(iter(table.axes.values())), []
        for label in summary.labels_by_use(tables)[:_LABELS]:
            items = [names[row] for row, _ in summary.strongest(table, label, _ROWS_EACH)]
            while len(items) > 1 and sum(len(item) + 5 for item in items) > _LINE_WIDTH:
                items.pop()
            rows.append((label, "  ·  ".join(items)))
        lines += ["", f"  The top {name} of the main labels", *_aligned(rows)]
    elif rules := _rules(tagger):
        rows = [(f"{rule.gain:+,}", str(rule)) for rule in rules[:_RULES]]
        lines += ["", "  The first rules and their gains", *_aligned(rows)]
    return lines


def describe_sentence(tagger: Tagger, sentence: str, explained: str | None) -> list[str]:
    """Each word with its label and likeliest labels; or why each `explained` word got its own."""
    words = summary.split_words(tagger, sentence)
    if not words:
        raise DataError("the sentence has no words")
    if explained is not None:
        if explained not in words:
            is_split = explained in sentence.split()
            hint = f"its words are: {' '.join(words)}" if is_split else suggestion(explained, words)
            raise DataError(f"the sentence has no word {explained!r}; {hint}")
        explanations = (tagger.explain(words, n) for n, x in enumerate(words) if x == explained)
        return [line for each in explanations for line in str(each).split("\n")]
    chances = [""] * len(words)
    if isinstance(tagger.model, ChainModel):
        table = tagger.marginals(words)
        names = table.axes["label"]
        values, labels = (each.tolist() for each in table.tensor.topk(min(_RIVALS, len(names))))
        chances = [
            ", ".join(f"{names[n]} {p:.1%}" for p, n in zip(*row, strict=True) if p >= _LEAST)
            for row in zip(values, labels, strict=True)
        ]
    return _aligned(list(zip(words, tagger.tag(words), chances, strict=True)))


def save_plots(tagger: Tagger, folder: str, sentence: str | None) -> Iterator[Path]:
    """Every plot that the tagger's family has, as `TASK-NAME.png`."""
    from etiqueta.display import plots

    tables = tagger.tables()
    has_chances = isinstance(tagger.model, ChainModel)
    sources = tagger.sources_of(tagger.stage).values()
    grammars = [x.grammar for x in sources if isinstance(x, GrammarTips) and x.grammar.graphs]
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


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows]
