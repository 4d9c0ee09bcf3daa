"""How objects show themselves in a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from etiqueta.formats.output.highlights import Highlights
from etiqueta.formats.output.html_style import escape, styled
from etiqueta.models.explanation import Explanation, Part, folded

if TYPE_CHECKING:
    from etiqueta.grammar import Grammar
    from etiqueta.models.table import Table
    from etiqueta.models.tbl.rules import Rule
    from etiqueta.tagging.tagger import Tagger
    from etiqueta.text.document import Document

_CHARACTERS = 10_000
_ROWS = 50
_COLUMNS = 25
_CONTEXT_WORDS = 12
_BAR_PIXELS = 110
_RULE_CHARACTERS = 110


def document_html(document: Document) -> str:
    shown, size = Highlights(document), len(document.text)
    text = shown.text(min(size, _CHARACTERS))
    legend = f'<div class="legend">{shown.legend()}</div>'
    return styled(text + legend + _left_out(_CHARACTERS, size, "characters"))


def tagger_html(tagger: Tagger) -> str:
    from etiqueta.display.summary import facts

    tables = []
    for task, each in tagger.taggers.items():
        rows = ([f"<th>{escape(name)}</th>", _cell(value)] for name, value in facts(each).items())
        tables.append(_table([], rows, f"{task} by {each.model.family}", prose=True))
    return styled("".join(tables))


def explanation_html(explanation: Explanation) -> str:
    words, at = explanation.words, explanation.position
    first, stop = max(0, at - _CONTEXT_WORDS), at + _CONTEXT_WORDS + 1
    shown = [
        *["…"] * (first > 0),
        *map(escape, words[first:at]),
        f'<mark data-label="{escape(explanation.label)}">{escape(words[at])}</mark>',
        *map(escape, words[at + 1 : stop]),
        *["…"] * (stop < len(words)),
    ]
    content = f'<div class="text">{" ".join(shown)}</div>'
    content += f"<p><b>{escape(explanation.verdict)}</b></p>"
    if explanation.parts:
        content += _parts_table(explanation)
    notes = "".join(f"<li>{escape(note)}</li>" for note in explanation.notes)
    return styled(content + (notes and f"<ul>{notes}</ul>"))


def _parts_table(explanation: Explanation) -> str:
    parts, label, rival = folded(explanation.parts), explanation.label, explanation.runner_up
    if rival is None:
        alone = ([_part_name(part), _cell(f"{part.chosen:.2f}")] for part in parts)
        return _table(["part", label], alone)
    widest = max(abs(part.chosen - part.rival) for part in parts) or 1

    def row(name: str, chosen: float, other: float, has_bar: bool = True) -> list[str]:
        share = (chosen - other) / widest * has_bar
        numbers = f"{chosen:.2f}", f"{other:.2f}", f"{chosen - other:+.2f}"
        bars = f"<td>{_bar(-share, against=True)}</td>", f'<td class="left">{_bar(share)}</td>'
        return [name, *map(_cell, numbers), *bars]

    rows = [row(_part_name(part), part.chosen, part.rival) for part in parts]
    totals = sum(part.chosen for part in parts), sum(part.rival for part in parts)
    rows.append(row("<th>score of the whole sentence</th>", *totals, has_bar=False))
    return _table(["part", label, rival, "difference", "against", "for"], rows, left={5})


def _part_name(part: Part) -> str:
    return f"<td>{escape(part.name)} <small>{escape(part.detail)}</small></td>"


def rules_html(rules: Sequence[Rule]) -> str:
    widest = max((rule.gain for rule in rules[:_ROWS]), default=0) or 1
    rows = (
        [
            _cell(number),
            f'<td class="left"><code>{escape(rule)}</code></td>',
            *(_cell(f"{count:,}") for count in (rule.fixed, rule.broken, rule.gain)),
            f"<td>{_bar(rule.gain / widest)}</td>",
        ]
        for number, rule in enumerate(rules[:_ROWS], start=1)
    )
    table = _table(["", "rule", "fixed", "broken", "gain", ""], rows, left={1})
    return styled(table + _left_out(_ROWS, len(rules), "rules"))


def rule_html(rule: Rule) -> str:
    counts = f"gain {rule.gain:,}: fixed {rule.fixed:,}, broke {rule.broken:,}"
    return styled(f"<code>{escape(rule)}</code> <small>{counts}</small>")


def grammar_html(grammar: Grammar) -> str:
    from etiqueta.display.boxes import box_lines, called_first

    def listed(items: Iterable[str]) -> str:
        text = ", ".join(dict.fromkeys(filter(None, items)))
        return _cell(text if len(text) <= _RULE_CHARACTERS else text[:_RULE_CHARACTERS] + "…")

    rows = (
        [
            f"<th>{escape(graph.name)}</th>",
            listed(line for box in graph.boxes for line in box_lines(graph, box)),
            listed(box.output for box in graph.boxes),
        ]
        for graph in islice(called_first(grammar), _ROWS)
    )
    title = repr(grammar).strip("<>")
    if not grammar.graphs:
        return styled(f"<p>{escape(title)}</p>")
    table = _table(["rule", "reads", "outputs"], rows, title, prose=True)
    return styled(table + _left_out(_ROWS, len(grammar.graphs), "rules"))


def table_html(table: Table) -> str:
    """The first rows, in the columns with the highest values, each cell shaded by its value."""
    *outer, (last, columns) = table.axes.items()
    values = table.tensor.detach().cpu()
    if len(outer) == 1:
        axis, names = outer[0]
    elif outer:
        return styled(table.to_pandas()._repr_html_())
    else:
        axis, names, values = "", [table.unit], values[None]
    kept = list(range(min(len(columns), _COLUMNS)))
    if len(names) and len(columns) > _COLUMNS:
        kept = sorted(values[:_ROWS].amax(0).topk(_COLUMNS).indices.tolist())
    values = values[:_ROWS, kept]
    finite = values[values.isfinite()]
    reach = (float(finite.abs().max()) if finite.numel() else 0) or 1

    def cell(value: float) -> str:
        colour = "222,110,55" if value < 0 else "58,128,200"
        strength = 0.6 * abs(value) / reach if abs(value) <= reach else 0
        text = f"{value:,}" if isinstance(value, int) else f"{value:.3f}"
        if not text.strip("-0."):
            text = "·" if value else "0"
        shade = f"background:rgba({colour},{strength:.2f})"
        return f'<td style="{shade}" title="{value:.6g}">{text}</td>'

    rows = (
        [f"<th>{escape(name)}</th>", *map(cell, row)]
        for name, row in zip(names, values.tolist(), strict=False)
    )
    content = _table([axis, *(columns[n] for n in kept)], rows, repr(table).strip("<>"))
    more = _left_out(_ROWS, len(names), "rows") + _left_out(
        _COLUMNS, len(columns), f"{last}s", "top"
    )
    return styled(content + (more and f"{more}<small><code>to_pandas()</code> has all.</small>"))


def _cell(value: object) -> str:
    return f"<td>{escape(value)}</td>"


def _bar(share: float, against: bool = False) -> str:
    if share <= 0:
        return ""
    look = 'bar against" style="margin-left:auto;' if against else 'bar" style="'
    return f'<span class="{look}width:{share * _BAR_PIXELS:.0f}px"></span>'


def _table(
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    title: str = "",
    *,
    left: Iterable[int] = (),
    prose: bool = False,
) -> str:
    """`rows` hold finished cells. Headings align right, but for those at `left`, or in `prose`."""
    tags = dict.fromkeys(left, '<th class="left">')
    head = "".join(f"{tags.get(n, '<th>')}{escape(name)}</th>" for n, name in enumerate(header))
    parts = [
        '<div class="wide"><table class="prose">' if prose else '<div class="wide"><table>',
        title and f"<caption>{escape(title)}</caption>",
        head and f"<thead><tr>{head}</tr></thead>",
        "<tbody>",
        *(f"<tr>{''.join(row)}</tr>" for row in rows),
        "</tbody></table></div>",
    ]
    return "".join(parts)


def _left_out(shown: int, total: int, things: str, which: str = "first") -> str:
    return f"<small>The {which} {shown:,} of {total:,} {things}. </small>" if total > shown else ""
