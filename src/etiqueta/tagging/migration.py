"""From the state in a model file of any format to stages and sources."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from etiqueta.features.source import ColumnSource, State
from etiqueta.tagging.linking import concatenate, link
from etiqueta.tagging.stage import Stage, StageGraph, source_from_state
from etiqueta.tagging.storage import are_equal
from etiqueta.text.tokenizer import Tokenizer


def graph_from_state(state: State) -> StageGraph:
    if "taggers" in state:
        return _from_taggers(state["taggers"])
    sources = {name: source_from_state(entry) for name, entry in state["sources"].items()}
    stages = list(map(Stage.from_state, state["stages"]))
    return StageGraph(Tokenizer.from_state(state["tokenizer"]), stages, sources)


def _from_taggers(taggers: list[State]) -> StageGraph:
    """Formats 1 and 2 list whole taggers, with their own sources and other taggers among those."""
    built: list[tuple[State, Any]] = []

    def once(build: Callable[[State], Any], state: State) -> Any:
        for known, result in built:
            if are_equal(known, state):
                return result
        built.append((state, result := build(state)))
        return result

    def column(entry: State) -> ColumnSource | StageGraph:
        if entry["kind"] == "borrowed":
            return column(entry["state"])
        if entry["kind"] == "tagger":
            return once(tagger, entry["state"]["tagger"])
        return once(source_from_state, {"kind": entry["kind"], "state": entry["state"]})

    def tagger(state: State) -> StageGraph:
        columns = {entry["name"]: column(entry) for entry in state["sources"]}
        stage = Stage.from_state(state | {"tokenizer": None})
        return link(Tokenizer.from_state(state["tokenizer"]), [stage], columns)

    graph = concatenate([once(tagger, each) for each in taggers])
    for stage in graph.stages:
        stage.retokenizes = False  # In these formats, every stage reads the first one's words.
    return graph
