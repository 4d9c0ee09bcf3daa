"""Replacing the mentions of chosen categories with placeholders."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import count
from numbers import Real
from typing import NamedTuple

import torch
from torch import Tensor

from etiqueta.errors import DataError, ModelError, suggestion
from etiqueta.features.frame import Frame
from etiqueta.models.base import ChainModel, Search
from etiqueta.ops.transfer import Mirrored
from etiqueta.tagging.linking import select
from etiqueta.tagging.stage import StageGraph
from etiqueta.text.document import ENTITIES, POS, Document
from etiqueta.text.normalization import INVISIBLE, normalize, without_accents
from etiqueta.text.schemes import OUTSIDE, split_label
from etiqueta.text.wordlists import word_set

THRESHOLD = 0.2
PEOPLE = word_set("PESSOA PESSOAS PER PERSON")
IDENTIFIERS = word_set("CPF CNPJ PROCESSO CEP NIF TELEFONE EMAIL PLACA")

_WORD = re.compile(rf"[^\W\d_](?:[^\W\d_]|[\u0300-\u036f{INVISIBLE}])*")
_PARTICLES = word_set("de da do das dos e di del van von d")
_GAP = re.compile(rf"(?i)[^\S\n]*[\n-]?[^\S\n]*(?:(?:{'|'.join(_PARTICLES - {'e'})})\s+)?")
_TITLES = word_set("""
    sr sra srs srª srta dr dra drs drª prof profa eng exmo exma des min dom dona senhor senhora
    doutor doutora professor professora juiz juiza desembargador desembargadora ministro ministra
    relator relatora presidente secretario secretaria procurador procuradora promotor promotora
    advogado advogada deputado deputada senador senadora governador governadora prefeito prefeita
    vereador vereadora delegado delegada diretor diretora padre frei rei rainha general coronel
    ex vice geral primeiro primeira o a os as
""")


class Mention(NamedTuple):
    start: int
    end: int
    label: str


class _Thresholded(torch.nn.Module):
    """Stands in for a model, and marks each word that is likely enough to be in `categories`."""

    def __init__(self, model: ChainModel, categories: Collection[str], threshold: float) -> None:
        super().__init__()
        self.model, self.threshold = model, threshold
        self.inputs, self.batch_words = model.inputs, model.batch_words
        self._chosen = [split_label(name)[1] in categories for name in model.labels]

    def search(self, frame: Frame, *, windows: bool = False) -> Search:
        chosen = torch.tensor(self._chosen, device=frame.device)
        path, chances = self.model.decode(frame), self.model.marginals(frame) * chosen
        # The best path's words count as at least even, so a lower threshold only adds to them.
        is_marked: Tensor = chances.sum(1).maximum(chosen[path] / 2) >= self.threshold
        labels = path.where(chosen[path], chances.argmax(1))
        return Search(Mirrored(labels.where(is_marked, self.model.labels.index(OUTSIDE))))


def finder(
    graph: StageGraph, categories: Iterable[str] | None, threshold: float
) -> tuple[StageGraph, set[str]]:
    """The stages to run and the categories to replace. `graph` has the rules `identifiers`."""
    if not isinstance(threshold, Real) or not 0 < threshold <= 1:
        raise DataError(f"the threshold must be above 0 and at most 1, got {threshold!r}")
    known = graph.categories_of(graph.visible[ENTITIES])
    if categories is None and not known & PEOPLE:
        cause = f"the model has no category for people; choose among {', '.join(sorted(known))}"
        raise ModelError(cause)
    asked = [categories] if isinstance(categories, str) else categories
    if not (chosen := known & PEOPLE | IDENTIFIERS if asked is None else set(asked)):
        raise DataError("no category was chosen, so nothing would be replaced")
    for name in chosen - known:
        raise DataError(f"the model has no category {name!r}; {suggestion(str(name), known)}")
    graph = select(graph, filter(None, map(graph.visible.get, (POS, ENTITIES))))
    stage = graph.visible[ENTITIES]
    if isinstance(stage.model, ChainModel):
        model = _Thresholded(stage.model, chosen, threshold)
        graph.stages[graph.stages.index(stage)] = replace(stage, model=model)
    return graph, chosen


def mentions(document: Document, categories: Collection[str]) -> list[Mention]:
    """The entities of `categories`, and the other places where they recur. None overlap."""
    text = document.text
    found = [Mention(s.start, s.end, s.label) for s in document.entities if s.label in categories]
    others = {text[start:end].lower(): label for start, end, label in found if label not in PEOPLE}
    found += _recurring_names(document, [each for each in found if each.label in PEOPLE])
    for written, label in others.items():
        pattern = r"\s+".join(map(re.escape, written.split()))
        repeats = re.finditer(rf"(?i)(?<!\w){pattern}(?!\w)", text)
        found += [Mention(*each.span(), label) for each in repeats]
    merged: list[Mention] = []
    for each in sorted(found, key=lambda each: (each.start, -each.end)):
        if merged and each.start < merged[-1].end:
            merged[-1] = merged[-1]._replace(end=max(merged[-1].end, each.end))
        else:
            merged.append(each)
    return merged


def _folded(word: str) -> str:
    return without_accents(normalize(word)).lower()


def _name_parts(name: str) -> frozenset[str]:
    """Without titles, initials and particles. An office such as `Ministro da Saúde` has none."""
    words = list(map(_folded, _WORD.findall(name)))
    rest = [word for word in words if word not in _TITLES]
    if rest and words[0] in _TITLES and rest[0] in _PARTICLES:
        return frozenset()
    return frozenset(word for word in rest if len(word) > 1) - _PARTICLES


def _recurring_names(document: Document, people: list[Mention]) -> Iterator[Mention]:
    """Runs of words from one name. Alone and in lower case, a word must be a proper noun."""
    text, tags = document.text, document.columns.get(POS)
    names = defaultdict[str, set[tuple[frozenset[str], str]]](set)
    for start, end, label in people:
        for part in (parts := _name_parts(text[start:end])):
            names[part].add((parts, label))
    runs: list[tuple[list[re.Match[str]], set[tuple[frozenset[str], str]]]] = []
    for word in _WORD.finditer(text):
        if own := names.get(_folded(word[0])):
            run, shared = runs[-1] if runs else ([], set())
            if shared & own and _GAP.fullmatch(text, run[-1].end(), word.start()):
                runs[-1] = [*run, word], shared & own
            else:
                runs.append(([word], own))
    for run, shared in runs:
        is_common = tags and tags[bisect_right(document.ends, run[0].start())] != "PROPN"
        if len(run) > 1 or not (run[0][0].islower() and is_common):
            yield Mention(run[0].start(), run[-1].end(), min(label for _, label in shared))


def replaced(text: str, found: list[Mention]) -> tuple[str, dict[str, list[str]]]:
    """The text with placeholders, and what each stands for.

    A part of a name shares the name's placeholder, unless it could be of several people.
    """
    keys = [
        (label, _name_parts(text[start:end]) if label in PEOPLE else frozenset())
        for start, end, label in found
    ]
    names = {key for key in keys if key[1]}
    wider = {
        key: {each for each in names if each[0] == key[0] and each[1] > key[1]} for key in names
    }
    numbers, placeholders = {each.label: count(1) for each in found}, dict[object, str]()
    mapping, pieces, done = dict[str, list[str]](), list[str](), 0
    for (start, end, label), key in zip(found, keys, strict=True):
        written = text[start:end]
        fullest = [each for each in wider.get(key, ()) if not wider[each]]
        identity: object = fullest[0] if len(fullest) == 1 else key
        if not key[1]:
            identity = label, re.sub(r"\W", "", _folded(written))
        if identity not in placeholders:
            candidates = (f"[{label}_{number}]" for number in numbers[label])
            placeholders[identity] = next(each for each in candidates if each not in text)
        if written not in (spellings := mapping.setdefault(placeholders[identity], [])):
            spellings.append(written)
        pieces += text[done:start], placeholders[identity]
        done = end
    return "".join([*pieces, text[done:]]), mapping
