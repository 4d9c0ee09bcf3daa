"""The one look of all HTML. Colours are translucent or the text's own, so any theme suits them."""

from __future__ import annotations

import html
import re
import zlib
from collections.abc import Iterable, Sequence

ROWS = 50
"""The most rows of a table that a notebook shows."""

_BAR_PIXELS = 110

STYLE = """
.etiqueta { font-family: system-ui, sans-serif; --line: rgba(128,128,128,.4) }
.etiqueta small { font-size: .85em; opacity: .72 }
.etiqueta p { margin: .5em 0 }
.etiqueta .text { font-size: 1.1em; line-height: 2.1; white-space: pre-wrap;
  overflow-wrap: anywhere; unicode-bidi: isolate }
.etiqueta [data-tag] { display: inline-grid; justify-items: center; line-height: 1.3;
  margin-bottom: .65em }
.etiqueta [data-tag]::after { content: attr(data-tag); font-size: .56em; opacity: .72;
  margin-top: .95em; padding: 0 .15em; max-width: 9em; white-space: nowrap; overflow: hidden;
  text-overflow: ellipsis }
.etiqueta mark { color: inherit; background: hsla(var(--hue,45),85%,55%,.3); padding: .1em .2em;
  border-radius: .25em }
.etiqueta [data-label]::after { content: attr(data-label); font-size: .6em;
  font-weight: 700; margin-left: .5em; white-space: nowrap; vertical-align: .15em }
.etiqueta .short { white-space: pre }
.etiqueta .phrase { border: 1.5px solid rgb(112,134,164); border-radius: .35em; padding: .2em }
.etiqueta mark.unsure { border: 1.5px dashed hsl(var(--hue,45),70%,48%) }
.etiqueta .phrase.unsure { border-style: dashed }
.etiqueta .text .cut { border-right: 0; padding-right: 0;
  border-top-right-radius: 0; border-bottom-right-radius: 0 }
.etiqueta .text .resumed { border-left: 0; padding-left: 0;
  border-top-left-radius: 0; border-bottom-left-radius: 0 }
.etiqueta .legend { font-size: .8em; line-height: 2.1 }
.etiqueta .legend > * { margin-right: .4em; white-space: nowrap }
.etiqueta div.wide { overflow-x: auto }
.etiqueta table { border-collapse: collapse; table-layout: auto; margin: .4em 0 1em;
  color: inherit; font-variant-numeric: tabular-nums }
.etiqueta caption { caption-side: top; text-align: left; font-weight: 600; color: inherit;
  padding: .3em .6em; white-space: nowrap }
.etiqueta table tbody tr:nth-child(n) { background: none }
.etiqueta table tr > * { padding: .25em .6em; text-align: right;
  border-bottom: 1px solid rgba(128,128,128,.15) }
.etiqueta table th { white-space: nowrap }
.etiqueta table thead th { border-bottom: 1px solid var(--line) }
.etiqueta table tr > :first-child, .etiqueta table.prose tr > *,
.etiqueta table tr > .left { text-align: left }
.etiqueta table code { background: none; color: inherit; padding: 0 }
.etiqueta .bar { display: block; height: .8em; border-radius: .15em; background: rgb(58,128,200) }
.etiqueta .bar.against { background: rgb(222,110,55) }
"""

# HAREM's categories and CoNLL's keep well apart; any other label takes its chance.
_HUES = {
    **dict.fromkeys(["PESSOA", "PER", "PERSON"], 25),
    **dict.fromkeys(["LOCAL", "LOC"], 135),
    **dict.fromkeys(["ORGANIZACAO", "ORG"], 212),
    **dict.fromkeys(["OBRA", "MISC"], 320),
    "TEMPO": 272,
    "VALOR": 54,
    "ACONTECIMENTO": 355,
    "ABSTRACCAO": 180,
    "COISA": 88,
}
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f\ud800-\udfff]")


def escape(value: object) -> str:
    """Safe as text and in an attribute. What HTML cannot hold shows as U+FFFD."""
    return _CONTROL.sub("\ufffd", html.escape(str(value)))


def hue(label: str) -> int:
    """The same in every process, since a page's documents may come from several."""
    return _HUES.get(label) or zlib.crc32(label.encode(errors="replace")) % 360


def styled(content: str) -> str:
    """For a notebook, which would otherwise typeset all between two `R$` as mathematics."""
    classes = "etiqueta tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}"><style>{STYLE}</style>{content}</div>'


def cell(value: object) -> str:
    return f"<td>{escape(value)}</td>"


def bar(share: float, against: bool = False) -> str:
    if share <= 0:
        return ""
    look = 'bar against" style="margin-left:auto;' if against else 'bar" style="'
    return f'<span class="{look}width:{share * _BAR_PIXELS:.0f}px"></span>'


def html_table(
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


def left_out(shown: int, total: int, things: str, which: str = "first") -> str:
    return f"<small>The {which} {shown:,} of {total:,} {things}. </small>" if total > shown else ""
