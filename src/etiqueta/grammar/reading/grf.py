"""Unitex `.grf` files."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from etiqueta.errors import GrammarError
from etiqueta.grammar.dictionaries.entries import unescape
from etiqueta.grammar.reading.graph import (
    CONTEXT_MARKS,
    FINAL,
    INITIAL,
    MAX_BOXES,
    Atom,
    Box,
    Call,
    Graph,
    Literals,
    Phrase,
    Sign,
    merge_literals,
    parse_output,
    quoted_atoms,
    reachable,
    variable_mark,
)
from etiqueta.grammar.reading.masks import ANY, NUMBER, Mask
from etiqueta.text.normalization import normalize

HEADERS = ("#Unigraph", "#FSGraph")

_BOX = re.compile(r's?"((?:\\.|[^\\"])*+)"((?:\s+-?\d{1,9})+)\s*')
# In the file, \" is a quotation mark of the box's own syntax, and \\\" is a literal one.
_FILE_QUOTE = re.compile(r'\\\\\\"|\\"|\\.')
_PIECE = re.compile(
    r"""(?P<quoted>"(?:\\.|[^\\"])*+")
    | (?:<(?!<)(?P<mask>(?:\\.|[^\\>])*+)>|(?=<<))(?:<<(?P<filter>.*?)>>(?:_(?P<options>[a-z]+)_)?)?
    | \{(?P<tag>(?:\\.|[^\\}])*+)\}
    | (?P<space>\\[ ])
    | (?P<text>(?:\\[^ ]|[^\\"<{+/\#])++)
    | (?P<sign>.)""",
    re.VERBOSE,
)
_EDGES = {sign.value: sign for sign in (Sign.SENTENCE_EDGE, Sign.TEXT_START, Sign.TEXT_END)}
# Unitex ignores the ! of these.
_NEVER_NEGATED = (f"!{NUMBER}", f"!{ANY}")


def parse_grf(text: str, path: Path) -> Graph:
    """One graph. Its calls name the files of their subgraphs, which are not read."""
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    if not lines or not lines[0][1].startswith(HEADERS):
        raise GrammarError("is not a graph: expected #Unigraph or #FSGraph first", path, 1)
    header = next((index for index, (_, line) in enumerate(lines) if line == "#"), len(lines))
    if header + 1 >= len(lines) or not re.fullmatch("[0-9]{1,9}", lines[header + 1][1]):
        raise GrammarError("the header must end with a line # and the number of boxes", path)
    (line, size), *rows = lines[header + 1 :]
    if not 2 <= int(size) <= MAX_BOXES:
        raise GrammarError(f"a graph has from 2 to {MAX_BOXES:,} boxes, not {size}", path, line)
    if len(rows) != int(size):
        raise GrammarError(f"announces {size} boxes but has {len(rows)}", path, line)
    graph = Graph(path.stem, [Box("", line=line) for line, _ in rows], str(path), is_drawn=True)
    for number, (_, row) in enumerate(rows):
        with graph.locating_errors(number):
            _read_row(row, graph.boxes[number], len(rows))
    graph.boxes[FINAL].successors = []
    live = _live_boxes(graph)
    if INITIAL not in live:
        raise graph.error(INITIAL, "no path leads from this first box to the last")
    for number, box in enumerate(graph.boxes):
        # A box that is on no path is a comment, whatever it holds.
        box.successors = [to for to in box.successors if to in live and number in live]
        if number in live and number != FINAL:
            with graph.locating_errors(number):
                _read_content(box, path)
    return graph


def _read_row(row: str, box: Box, size: int) -> None:
    match = _BOX.fullmatch(row)
    numbers = list(map(int, match[2].split())) if match else []
    if match is None or len(numbers) < 3 or numbers[2] != len(numbers) - 3:
        raise GrammarError(f'expected "content" x y count successors, got {row[:60]!r}')
    if wrong := [to for to in numbers[3:] if not 0 <= to < size]:
        raise GrammarError(f"leads to box {wrong[0]}, which does not exist")
    quotes = {r"\\\"": r"\"", r"\"": '"'}
    box.label = _FILE_QUOTE.sub(lambda found: quotes.get(found[0], found[0]), match[1])
    box.position = numbers[0], numbers[1]
    box.successors = [] if box.label.startswith("/") else numbers[3:]


def _live_boxes(graph: Graph) -> set[int]:
    before = defaultdict(list)
    for source, target in graph.edges:
        before[target].append(source)
    forward = reachable([INITIAL], lambda number: graph.boxes[number].successors)
    return set(forward) & set(reachable([FINAL], before.__getitem__))


def _read_content(box: Box, path: Path) -> None:
    content = box.label
    if content in CONTEXT_MARKS:
        box.alternatives = [[CONTEXT_MARKS[content]]]
    elif mark := variable_mark(content):
        box.alternatives = [[mark]]
    elif content in ("$<", "$>"):
        raise GrammarError(f"morphological mode ({content}) is not supported")
    elif content.startswith(("$G", "$@")) or re.fullmatch(r"\$!?\[.+", content):
        raise GrammarError(f"the special box {content[:60]!r} is not supported")
    else:
        lines: list[list[re.Match[str]]] = [[]]
        for piece in _PIECE.finditer(content):
            if piece["sign"] == "/":
                box.label, box.output = content[: piece.start()], unescape(content[piece.end() :])
                break
            if piece["sign"] == "+":
                lines.append([])
            else:
                lines[-1].append(piece)
        if len(lines) > 1 and not lines[-1]:
            lines.pop()
        read = [[] if box.label.isspace() else _read_line(each, path) for each in lines]
        box.alternatives = [_output(box.output, atoms) + atoms for atoms in merge_literals(read)]


def _output(text: str, atoms: list[Atom]) -> list[Atom]:
    """What a box writes before a line of it. As in Unitex, a call to a subgraph has no output."""
    read = [atom for atom in atoms if isinstance(atom, Literals | Mask) or atom is Sign.SPACE]
    output = parse_output(text, touches_next=bool(read) and read[0] is not Sign.SPACE)
    return [] if atoms and isinstance(atoms[0], Call) else output


def _read_line(pieces: list[re.Match[str]], path: Path) -> list[Atom]:
    line = "".join(piece[0] for piece in pieces).strip()
    if not line:
        raise GrammarError("has an empty line; write <E> for a line that reads nothing")
    if line.startswith(":") and len(line) > 1:
        return [Call(str(_subgraph(line[1:], path)))]
    atoms: list[Atom] = []
    for piece in pieces:
        if piece["text"] is not None:
            if text := unescape(piece["text"]).strip():
                atoms.append(Literals((Phrase(text),)))
        elif piece["quoted"] is not None:
            atoms += quoted_atoms(unescape(piece["quoted"][1:-1]))
        elif piece["space"] is not None:
            atoms.append(Sign.SPACE)
        elif piece[0] in _EDGES:
            atoms.append(_EDGES[piece[0]])
        elif piece["tag"] is not None:
            raise GrammarError(f"the tagged token {piece[0][:60]} is not supported")
        elif piece["sign"] == "#":
            atoms.append(Sign.NO_SPACE)
        elif piece["sign"] is not None or not piece[0]:
            raise GrammarError(f"a {piece['sign'] or '<<'} is not closed in {line[:60]!r}")
        elif piece[0] != "<E>":
            name = ANY if piece["mask"] is None else piece["mask"]
            if piece["mask"] is None and re.search(r"\w$", piece.string[: piece.start()][-1:]):
                raise GrammarError("a filter on literal text is not supported")
            name = name[1:] if name in _NEVER_NEGATED else name
            atoms.append(Mask.parse(name, piece["filter"], piece["options"] or ""))
    return atoms


def _subgraph(name: str, caller: Path) -> Path:
    if name.startswith((":", "$")):
        raise GrammarError(f"the call :{name} into a graph repository is not supported")
    relative = re.sub(r"[:\\]+", "/", name).removesuffix(".grf") + ".grf"
    path = Path(os.path.normpath(caller.parent / relative))
    with suppress(OSError):
        if not path.is_file() and path.parent.is_dir():
            # Graphs drawn on Windows need not call each other in the right case.
            wanted, files = normalize(path.name).lower(), path.parent.iterdir()
            path = min((f for f in files if normalize(f.name).lower() == wanted), default=path)
        if path.is_file():
            return path
    raise GrammarError(f"the subgraph {name[:60]} is missing: there is no {path.name[:64]}")
