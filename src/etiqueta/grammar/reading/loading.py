"""Gathering a grammar's graphs from its files, following includes and calls to subgraphs."""

from __future__ import annotations

import textwrap
import unicodedata
import warnings
from pathlib import Path

from etiqueta.errors import GrammarError, SettingWarning, suggestion
from etiqueta.formats.encoding import FilePath, read_blocks
from etiqueta.grammar.reading.graph import INITIAL, MAX_SOURCE, Call, Graph
from etiqueta.grammar.reading.grf import HEADERS, parse_grf
from etiqueta.grammar.reading.notation import parse_notation
from etiqueta.text.normalization import normalize

_PORTUGUESE = Path(__file__).parents[1] / "portuguese"
SHIPPED = {
    name: _PORTUGUESE / f"{name.replace('-', '_')}.lg"
    for name in ("harem", "second-harem", "identifiers")
}

Graphs = dict[str, Graph]
"""Each graph under the name by which it is called, the main one first."""


def read_graphs(grammar: FilePath) -> Graphs:
    path = Path(grammar)
    if not path.is_file() and str(grammar) in SHIPPED:
        path = SHIPPED[str(grammar)]
    loader = _Loader()
    loader.read(path)
    return loader.finish(str(path))


def parse_graphs(text: str) -> Graphs:
    """From the notation. Includes are relative to the working folder."""
    loader = _Loader()
    loader.add_rules(textwrap.dedent(_plain(text.replace("\r\n", "\n").replace("\r", "\n"))), None)
    return loader.finish(None)


def _plain(text: str) -> str:
    if len(text) > MAX_SOURCE:
        raise GrammarError(f"the grammar is longer than {MAX_SOURCE:,} characters")
    return normalize(text)


def _read(path: Path) -> str:
    blocks, size = [], 0
    for block in read_blocks(path):
        blocks.append(block)
        if (size := size + len(block)) > MAX_SOURCE:
            raise GrammarError(f"is longer than {MAX_SOURCE:,} characters", path)
    return "".join(blocks)


class _Loader:
    def __init__(self) -> None:
        self.graphs: Graphs = {}
        self.pending: list[Path] = []
        self.seen: set[Path] = set()
        self.drawn: dict[Path, Graph] = {}

    def read(self, path: Path) -> None:
        if path.resolve() in self.seen:
            return
        self.seen.add(path.resolve())
        if path.suffix.lower() == ".fst2":
            raise GrammarError("is a compiled graph; give the .grf that it came from", path)
        text = _read(path)
        if path.suffix.lower() == ".grf" or text.lstrip().startswith(HEADERS):
            self.define(self.draw(path, text))
        else:
            self.add_rules(_plain(text), path)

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
        source = parse_notation(text, str(path) if path else None)
        for rule in source.rules:
            self.define(rule)
        for name, line in source.includes:
            included = (path.parent if path else Path()) / name
            if not _is_file(included):
                raise GrammarError(f"the included file {name[:80]!r} is missing", path, line)
            self.pending.append(included)

    def finish(self, path: str | None) -> Graphs:
        for included in self.pending:
            self.read(included)
        if not self.graphs:
            raise GrammarError("the grammar has no rules", path)
        named = list(self.graphs)
        unlinked = list(self.graphs.values())
        keys = {id(graph): name for name, graph in self.graphs.items()}
        for graph in unlinked:
            for number, box in enumerate(graph.boxes):
                for atoms in box.alternatives:
                    for index, atom in enumerate(atoms):
                        if not isinstance(atom, Call):
                            continue
                        if graph.is_drawn:
                            called = self.draw(Path(atom.graph))
                            if id(called) not in keys:
                                taken = called.name in self.graphs
                                keys[id(called)] = atom.graph if taken else called.name
                                self.graphs[keys[id(called)]] = called
                                unlinked.append(called)
                            atoms[index] = Call(keys[id(called)])
                        elif atom.graph not in self.graphs:
                            hint = suggestion(atom.graph, named)
                            raise graph.error(number, f"there is no rule {atom.graph}; {hint}")
        _warn_of_unused_rules(self.graphs)
        return self.graphs


def _warn_of_unused_rules(graphs: Graphs) -> None:
    """An included file may be a library, so only the main rule's own file is looked at."""
    main, *others = graphs.values()
    boxes = (box for graph in graphs.values() for box in graph.boxes)
    atoms = (atom for box in boxes for atoms in box.alternatives for atom in atoms)
    called = {atom.graph for atom in atoms if isinstance(atom, Call)}
    for rule in others:
        if rule.path == main.path and rule.name not in called:
            cause = f"it does nothing, as it is not the first and no rule calls @{rule.name}"
            warnings.warn(str(rule.error(INITIAL, cause)), SettingWarning, stacklevel=2)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False
