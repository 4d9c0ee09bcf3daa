"""A pipeline with a stage replaced, added or overruled. The old one stays as it is."""

from __future__ import annotations

from dataclasses import replace

from etiqueta.errors import ModelError
from etiqueta.tagging.linking import check_order, extend, select
from etiqueta.tagging.stage import StageGraph
from etiqueta.text.document import ENTITIES


def with_stages(graph: StageGraph, other: StageGraph) -> StageGraph:
    """A replaced stage stays, hidden, if a later one reads it. Its rules pass to the new one."""
    old = graph.visible
    stages = [replace(s, hidden=s.hidden or s.task in other.visible) for s in graph.stages]
    edited = StageGraph(graph.tokenizer, stages, dict(graph.sources))
    for stage in extend(edited, other):
        if not stage.hidden and stage.label_set.scheme and stage.task in old:
            rules = [old[stage.task].requires[name] for name in old[stage.task].rules]
            stage.requires |= {f"rules:{name}": name for name in rules}
            stage.rules = [*stage.rules, *(f"rules:{name}" for name in rules)]
    required = {name for stage in edited.stages for name in stage.requires.values()}
    selected = select(edited, [edited.visible[task] for task in old | other.visible])
    selected.sources |= {name: s for name, s in edited.sources.items() if name not in required}
    return check_order(selected)


def with_matcher(graph: StageGraph, matcher: StageGraph, *, wins: bool = True) -> StageGraph:
    """The spans of `matcher` overrule the entities, and if it `wins`, earlier rules too."""
    if ENTITIES not in graph.visible:
        return with_stages(graph, matcher)
    if not graph.visible[ENTITIES].label_set.scheme:
        raise ModelError("the model's entities are not spans, so rules cannot overrule them")
    edited = StageGraph(graph.tokenizer, list(map(replace, graph.stages)), dict(graph.sources))
    name, stage = extend(edited, matcher, hidden=True)[-1].provides, edited.visible[ENTITIES]
    if any(stage in edited.needed_by([each])[:-1] for each in edited.stages):
        # Those that read the entities, the matcher among them, go on reading the model's own.
        edited.stages.append(replace(stage, hidden=True))
        stage.provides = f"{stage.provides}+{name}"
    stage.requires = stage.requires | {(rule := f"rules:{name}"): name}
    stage.rules = [*stage.rules, rule] if wins else [rule, *stage.rules]
    edited.stages = edited.needed_by(edited.visible.values())
    return edited
