"""Gathering a grammar's graphs from its files, following includes and calls to subgraphs."""

from __future__ import annotations

import os
import textwrap
import unicodedata
import warnings
from pathlib import Path

from etiqueta.atomic import FilePath
from etiqueta.errors import GrammarError, SettingWarning, suggestion
from etiqueta.formats.encoding import read_blocks
from etiqueta.grammar.reading.graph import INITIAL, Call, Graph, Graphs
from etiqueta.grammar.reading.grf import HEADERS, parse_grf
from etiqueta.grammar.reading.notation import parse_notation
from etiqueta.text.normalization import normalize

MAX_SOURCE = 20_000_000
"""The most characters in one grammar file."""
_PORTUGUESE = Path(__file__).parents[1] / "portuguese"
SHIPPED = {
    name: _PORTUGUESE / f"{name.replace('-', '_')}.lg"
    for name in ("harem", "second-harem", "identifiers")
}


def read_graphs(grammar: FilePath) -> Graphs:
    path = Path(grammar)
    if not path.is_file():
        path = SHIPPED.get(str(grammar), path)
    return _Loader([path]).load(path)


def parse_graphs(text: str) -> Graphs:
    """From the notation. Includes are relative to the working folder."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if len(text) > MAX_SOURCE:
        raise GrammarError(f"the grammar is longer than {MAX_SOURCE:,} characters")
    loader = _Loader([])
    loader.add_rules(textwrap.dedent(normalize(text)), None)
    return loader.load(None)


def _read(path: Path) -> str:
    blocks, size = [], 0
    for block in read_blocks(path):
        blocks.append(block)
        if (size := size + len(block)) > MAX_SOURCE:
            raise GrammarError(f"is longer than {MAX_SOURCE:,} characters", path)
    return "".join(blocks)


class _Loader:
    def __init__(self, files: list[Path]) -> None:
        self.files = files
        self.graphs: Graphs = {}
        self.drawn: dict[Path, Graph] = {}

    def load(self, main: Path | None) -> Graphs:
        seen = set()
        for path in self.files:  # Includes join the list as they are met.
            if path.resolve() in seen:
                continue
            seen.add(path.resolve())
            if path.suffix.lower() == ".fst2":
                raise GrammarError("is a compiled graph; give the .grf that it came from", path)
            text = _read(path)
            if path.suffix.lower() == ".grf" or text.lstrip().startswith(HEADERS):
                self.define(self.draw(path, text))
            else:
                self.add_rules(normalize(text), path)
        if not self.graphs:
            raise GrammarError("the grammar has no rules", main and str(main))
        self.link()
        _warn_of_unused_rules(self.graphs)
        return self.graphs

    def draw(self, path: Path, text: str | None = None) -> Graph:
        if path.resolve() not in self.drawn:
            text = _read(path) if text is None else text
            # Not `normalize`: straightening a curly quote would turn a literal into syntax.
            self.drawn[path.resolve()] = parse_grf(unicodedata.normalize("NFC", text), path)
        return self.drawn[path.resolve()]

    def define(self, graph: Graph) -> None:
        if (earlier := self.graphs.setdefault(graph.name, graph)) is not graph:
            place = f"{earlier.path or 'line'}:{earlier.boxes[INITIAL].line}"
            raise graph.error(INITIAL, f"{graph.name} is already defined, at {place}")

    def add_rules(self, text: str, path: Path | None) -> None:
        rules, includes = parse_notation(text, str(path) if path else None)
        for rule in rules:
            self.define(rule)
        for name, line in includes:
            self.files.append((path.parent if path else Path()) / name)
            if not os.path.isfile(self.files[-1]):  # noqa: PTH113 (too long a name is no error)
                raise GrammarError(f"the included file {name[:80]!r} is missing", path, line)

    def link(self) -> None:
        """Check the rules' calls, and read the subgraphs that drawn graphs call by their paths."""
        named, unlinked = list(self.graphs), list(self.graphs.values())
        keys = {id(graph): name for name, graph in self.graphs.items()}

        def subgraph(path: str) -> Call:
            if id(called := self.draw(Path(path))) not in keys:
                keys[id(called)] = key = path if called.name in self.graphs else called.name
                self.graphs[key] = called
                unlinked.append(called)
            return Call(keys[id(called)])

        for graph in unlinked:
            for number, box in enumerate(graph.boxes):
                for atoms in box.alternatives if graph.is_drawn else ():
                    atoms[:] = [subgraph(a.graph) if isinstance(a, Call) else a for a in atoms]
                for name in box.calls:
                    if name not in self.graphs:
                        hint = suggestion(name, named)
                        raise graph.error(number, f"there is no rule {name}; {hint}")


def _warn_of_unused_rules(graphs: Graphs) -> None:
    """An included file may be a library, so only the main rule's own file is looked at."""
    main, *others = graphs.values()
    called = {name for graph in graphs.values() for box in graph.boxes for name in box.calls}
    for rule in others:
        if rule.path == main.path and rule.name not in called:
            cause = f"it does nothing, as it is not the first and no rule calls @{rule.name}"
            warnings.warn(str(rule.error(INITIAL, cause)), SettingWarning, stacklevel=2)
