"""Putting stages together and taking them apart. Models and sources are shared, never copied."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count

from etiqueta.errors import ModelError
from etiqueta.features.source import ColumnSource
from etiqueta.formats.tokens.conllu import FIELDS
from etiqueta.tagging.stage import Stage, StageGraph, owner
from etiqueta.tagging.storage import are_equal
from etiqueta.text.document import ENTITIES, POS
from etiqueta.text.tokenizer import Tokenizer

TREEBANK_FIELDS = set(FIELDS) - {POS}
"""A treebank's `lemma` is not the column of that name that a model computes and was trained on."""


def link(
    tokenizer: Tokenizer, stages: Sequence[Stage], columns: Mapping[str, ColumnSource | StageGraph]
) -> StageGraph:
    """New stages, with the sources and the one-task taggers that provide their `columns`."""
    graph = StageGraph(tokenizer)
    graph.sources = {name: each for name, each in columns.items() if isinstance(each, ColumnSource)}
    providers = {name: name for name in graph.sources}
    for name, each in columns.items():
        if isinstance(each, StageGraph):
            providers[name] = extend(graph, each, hidden=True)[-1].provides
    for stage in stages:
        # A lone stage takes every column, since its rules may be edited to read any of them.
        names = set(providers) if len(stages) == 1 else _read_by(stage, graph.sources)
        requires = {own: name for own, name in providers.items() if own in names}
        graph.stages.append(replace(stage, provides=_unused(graph, stage.task), requires=requires))
        if stage.task not in TREEBANK_FIELDS & providers.keys():
            providers[stage.task] = graph.stages[-1].provides
    return graph


def _read_by(stage: Stage, sources: Mapping[str, ColumnSource]) -> set[str]:
    names = list(map(owner, stage.model.inputs()))
    for name in names:
        names += set(map(owner, sources[name].inputs() if name in sources else ())) - set(names)
    return set(names)


def extend(
    graph: StageGraph, other: StageGraph, *, hidden: bool = False, reconnect: bool = False
) -> list[Stage]:
    """Add the stages and sources of `other`, and return those stages as `graph` has them.

    A column that a stage cannot compute comes from the earlier stage with that task. With
    `reconnect`, so does one for which it brings a stage of its own.
    """
    earlier = {task: stage.provides for task, stage in graph.visible.items()}
    names = {name: _add_source(graph, name, source) for name, source in other.sources.items()}
    added = []
    for old in other.stages:
        requires = {own: names[name] for own, name in old.requires.items()}
        fallbacks = {own: names[name] for own, name in old.fallbacks.items()}
        for task in sorted(earlier.keys() & other.columns_of(old)):
            own = requires.setdefault(task, earlier[task])
            is_replaceable = own not in graph.sources and task not in TREEBANK_FIELDS
            if reconnect and is_replaceable and own != earlier[task]:
                requires[task], fallbacks[task] = earlier[task], fallbacks.get(task, own)
        stage = replace(old, requires=requires, fallbacks=fallbacks, hidden=hidden or old.hidden)
        tokenizer = old.tokenizer or other.tokenizer
        stage.tokenizer = None if tokenizer == graph.tokenizer else tokenizer
        if not stage.hidden and stage.label_set.scheme:
            stage.retokenizes = not tokenizer.conventions.cuts_like(graph.tokenizer.conventions)
        added.append(_add_stage(graph, stage))
        names[old.provides] = added[-1].provides
    return added


def _add_source(graph: StageGraph, name: str, source: ColumnSource) -> str:
    alike = {key: each for key, each in graph.sources.items() if each.kind == source.kind}
    for key in sorted(alike, key=lambda key: alike[key] is not source):
        if alike[key] is source or are_equal(alike[key].state(), source.state()):
            return key
    graph.sources[name := _unused(graph, name)] = source
    return name


def _add_stage(graph: StageGraph, stage: Stage) -> Stage:
    def settings(each: Stage) -> tuple[object, ...]:
        return each.task, each.label_set, each.requires, each.fallbacks, each.retokenizes

    for known in graph.stages if stage.hidden else ():
        is_alike = settings(known) == settings(stage) and known.rules == stage.rules
        if is_alike and (
            known.model is stage.model or are_equal(known.model.state(), stage.model.state())
        ):
            return known
    stage.provides = _unused(graph, stage.task)
    graph.stages.append(stage)
    return stage


def _unused(graph: StageGraph, name: str) -> str:
    taken = {*graph.sources, *(stage.provides for stage in graph.stages)}
    numbered = (f"{name.partition('#')[0]}#{number}" for number in count(2))
    return next(each for each in numbered if each not in taken) if name in taken else name


def concatenate(graphs: Sequence[StageGraph]) -> StageGraph:
    """The first one's tokenizer, and all their stages, each reading those before it."""
    graph = StageGraph(graphs[0].tokenizer)
    for each in graphs:
        extend(graph, each, reconnect=True)
    return graph


def check_order(graph: StageGraph) -> StageGraph:
    for stage in graph.stages:
        missing = graph.columns_of(stage) - {stage.task, *stage.requires}
        for task in sorted(missing & graph.visible.keys()):
            raise ModelError(f"the tagger of {stage.task} reads {task}, so it must come after it")
    return graph


def select(graph: StageGraph, stages: Iterable[Stage]) -> StageGraph:
    """Only these stages, and the stages and sources that they need."""
    kept = graph.needed_by(stages)
    names = {name for stage in kept for name in stage.requires.values()}
    sources = {name: each for name, each in graph.sources.items() if name in names}
    return StageGraph(graph.tokenizer, kept, sources)


def alone(graph: StageGraph, stage: Stage) -> StageGraph:
    """One stage as it was trained: with its own tokenizer, and all that it needs hidden."""
    stages = [
        replace(each, requires=each.requires | each.fallbacks, fallbacks={}, hidden=True)
        for each in graph.needed_by([stage])
    ]
    if stage.hidden or stage.fallbacks or stage.tokenizer:
        stages[-1] = replace(stages[-1], hidden=False, tokenizer=None, retokenizes=False)
    else:
        stages[-1] = stage
    whole = StageGraph(stage.tokenizer or graph.tokenizer, stages, graph.sources)
    return select(whole, stages[-1:])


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
