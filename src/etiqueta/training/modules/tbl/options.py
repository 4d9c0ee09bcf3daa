"""The `model` section of a TBL recipe, and what it says once its files are read."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from etiqueta.errors import RecipeError
from etiqueta.features.column import Vocabulary
from etiqueta.features.feature_set import KeyReader
from etiqueta.features.frame import WRITTEN, Frame
from etiqueta.features.key_layout import KeyLayout
from etiqueta.features.templates import MAX_TERMS, Template, Term, Test
from etiqueta.models.tbl import TBL
from etiqueta.models.tbl.initial import InitialClassifier, Lookup
from etiqueta.models.tbl.notation import Notation, read_entries
from etiqueta.models.tbl.rules import TAG, Rule
from etiqueta.ops.key_table import rank_keys
from etiqueta.options import at_least, error_at
from etiqueta.tagging.labels import LabelSet
from etiqueta.text.document import LABEL, POS, WORD
from etiqueta.text.schemes import OUTSIDE
from etiqueta.training.modules.tbl.cattbl import Features, read_initial_labels
from etiqueta.training.modules.tbl.parts import reads_tags, width

MAX_SLOTS = 5000
"""The limit on contexts at one word: one a template, times the widths of its ranges."""

_CATTBL_NAMES = {"tsn": TAG, "tpos": POS}
_MAX_DOMAIN = 2**62


@dataclass(frozen=True)
class TBLOptions:
    templates: list[Any] = field(default_factory=list)
    """What a rule may test. `{each: [a, b], with: [c, d]}` stands for all four pairs."""
    initial: list[Any] = field(default_factory=list)
    """A word starts with the commonest label for the first of these templates that knows it.

    By default `pos_0`, or else `word_0`.
    """
    initial_folds: int = at_least(1, 1, at_most=1000)
    """Above 1, a training word's first label comes from other folds, as if it were new text."""
    initial_column: str | None = None
    """A column of first labels, such as another tagger's. It comes before `initial`."""
    min_score: int = at_least(1, 2)
    """The least gain of a rule: the words that it fixes, less those that it breaks."""
    min_accuracy: float = at_least(0, 0.0, at_most=1)
    """The least share that a rule must fix, of the words that it fixes or breaks."""
    max_rules: int | None = at_least(0, None)
    """The most rules to learn, beyond those of `rule_file`. By default there is no limit."""
    aliases: dict[str, str] = field(default_factory=dict)
    """The column that a name in templates and rules stands for, as in `{word: lexeme}`."""
    rule_file: Path | None = None
    """Rules to start the list with."""
    template_file: Path | None = None
    """A file with a template on each line, in place of `templates`."""
    initial_file: Path | None = None
    """A file with a value and its first label on each line, in place of `initial`."""
    feature_file: Path | None = None
    """catTBL's feature configuration."""

    def inputs(self) -> set[str]:
        """Nothing to check beforehand: `Setup` checks each name, and knows its file and line."""
        return set()


class Setup:
    """The options, checked against a training frame."""

    def __init__(self, options: TBLOptions, frame: Frame, label_set: LabelSet, gold: Tensor):
        self._options, self._frame, self._label_set = options, frame, label_set
        columns = sorted(frame.columns.keys() - {LABEL, WRITTEN})
        aliases = {name: ours for name, ours in _CATTBL_NAMES.items() if name not in columns}
        self._features = Features({}, None, None)
        if options.feature_file:
            self._features = Features.read(options.feature_file, columns)
        aliases |= self._features.aliases
        aliases = {name: options.aliases.get(ours, ours) for name, ours in aliases.items()}
        self.notation = Notation(label_set.names, columns, {**aliases, **options.aliases})
        # A chunker's recipe must serve labels with no `O`; it loses the templates that test it.
        self._with_outside = replace(self.notation, labels=[*label_set.names, OUTSIDE])
        self.templates = self._templates()
        self.rules: list[Rule] = []
        if options.rule_file:
            self.rules = read_entries(options.rule_file, self.notation.rule)
        elif not self.templates and options.max_rules != 0:
            raise RecipeError("the recipe needs model.templates or model.template_file")
        self._classifier, self.first_tags = self._initial(gold)

    def model(self, rules: list[Rule]) -> TBL:
        columns = {name for template in self.templates for name in template.columns}
        return TBL(self.notation, self._classifier, rules, columns)

    def _initial(self, gold: Tensor) -> tuple[InitialClassifier, Tensor]:
        """The initial classifier, and the first labels [N] of the training words."""
        options, frame, features = self._options, self._frame, self._features
        tested = self.notation.column(features.tested or (POS if POS in frame.columns else WORD))
        if options.initial_file:
            labels = read_initial_labels(options.initial_file, tested, self.notation)
            classifier = _listed_initial(tested, labels, gold, self._label_set)
            return classifier, classifier(frame)
        column = features.given or (
            options.initial_column and self.notation.column(options.initial_column)
        )
        if column == TAG:
            raise RecipeError(f"model.initial_column cannot be {TAG!r}, which rules change")
        templates = _parsed(options.initial, "initial", self._initial_template)
        if not templates and not column:
            templates = [Template((Term(tested, 0, 0),))]
        classifier, tags = _fit_initial(
            templates, column or None, options.initial_folds, frame, gold, self._label_set
        )
        if any((given < 0).all() for given in classifier.given(frame)):
            raise RecipeError(f"the column {column!r} holds none of the corpus's labels")
        return classifier, tags

    def _templates(self) -> list[Template]:
        if path := self._options.template_file:
            if not (templates := read_entries(path, self._template)):
                raise RecipeError("has no template", path)
        else:
            templates = _parsed(self._options.templates, "templates", self._template)
        templates = list(filter(self._fits_labels, dict.fromkeys(templates)))
        slots = sum(math.prod(map(width, template.terms)) for template in templates)
        if slots > MAX_SLOTS:
            raise RecipeError(
                f"the templates give {slots} contexts at each word, and the limit is {MAX_SLOTS}; "
                "use fewer templates or narrower ranges",
                path,
            )
        return templates

    def _template(self, text: str) -> Template:
        terms = map(self._without_unseen_choices, self._with_outside.template(text).terms)
        return Template(tuple(terms))

    def _fits_labels(self, template: Template) -> bool:
        tests = [term.test for term in template.terms if term.test and term.test.column == TAG]
        return all(value in self.notation.labels for test in tests for value in test.values)

    def _initial_template(self, text: str) -> Template:
        template = self._template(text)
        if any(term.is_range or reads_tags(term) for term in template.terms):
            raise RecipeError(f"the initial template {text!r} cannot have a range or read tags")
        return template

    def _without_unseen_choices(self, term: Term) -> Term:
        """A recipe for many tag sets tests `{ADP,PREP}`; its rules need name only this one's."""
        if term.test is None or term.test.column == TAG:
            return term
        seen = set(self._frame[term.test.column].values)
        values = tuple(value for value in term.test.values if value in seen)
        return replace(term, test=Test(term.test.column, values or term.test.values))


def _parsed(entries: list[Any], key: str, parse: Callable[[str], Template]) -> list[Template]:
    def read(text: object) -> Template:
        if not isinstance(text, str):
            where = next(iter(text), None) if isinstance(text, Mapping | list) else None
            cause = f"model.{key} takes templates, or {{each: [...], with: [...]}}"
            raise error_at(where, f"{cause}; got {text!r:.60}")
        try:
            return parse(text)
        except RecipeError as error:
            raise error_at(text, error.cause) from None

    templates: list[Template] = []
    for entry in entries:
        if isinstance(entry, Mapping) and entry.keys() == {"each", "with"}:
            sides = (entry[side] for side in ("each", "with"))
            firsts, seconds = ([*map(read, s if isinstance(s, list) else [s])] for s in sides)
            pairs = [first.terms + second.terms for first in firsts for second in seconds]
            if max(map(len, pairs), default=0) > MAX_TERMS:
                raise error_at(next(iter(entry)), f"a template has at most {MAX_TERMS} terms")
            templates += map(Template, pairs)
        else:
            templates.append(read(entry))
    return templates


def _fit_initial(
    templates: Sequence[Template],
    column: str | None,
    folds: int,
    frame: Frame,
    gold: Tensor,
    label_set: LabelSet,
) -> tuple[InitialClassifier, Tensor]:
    """The classifier, and the first labels [N] of the training words.

    With several `folds`, each word's first label is learned from the other folds, so that rules
    meet as many unknown words and misleading counts as new text has.
    """
    names = sorted({term.column for template in templates for term in template.terms})
    vocabularies = {name: Vocabulary(frame[name].distinct().values) for name in names}
    fold = frame.folds(folds)[frame.sentence]
    prior = torch.bincount(gold, minlength=len(label_set.names))
    lookups, answers = [], []
    for template in templates:
        layout = KeyLayout(template, vocabularies)
        if layout.domain * len(prior) > _MAX_DOMAIN:
            raise RecipeError(f"the initial template '{template}' has too many possible values")
        keys, key = rank_keys(KeyReader([layout], vocabularies)(frame)[0][0], layout.domain)
        pairs, pair = rank_keys(key * len(prior) + gold, len(keys) * len(prior))
        counts, is_complete = torch.bincount(pair), layout.is_complete(keys)
        labels = _commonest(pairs, counts, prior).where(is_complete, -1)
        lookups.append(Lookup(layout.template, keys[is_complete], labels[is_complete]))
        answers.append(labels[key])
        for number in range(folds if folds > 1 else 0):
            held = (fold == number).nonzero()[:, 0]
            others = counts - torch.bincount(pair[held], minlength=len(pairs))
            answers[-1][held] = _commonest(pairs, others, prior).where(is_complete, -1)[key[held]]
    classifier = InitialClassifier(
        label_set.names, label_set.scheme, column, vocabularies, lookups, int(prior.argmax())
    )
    return classifier, classifier.first_answer(frame, answers)


def _commonest(pairs: Tensor, counts: Tensor, prior: Tensor) -> Tensor:
    """Each key's commonest label, or -1; from the `counts` of `pairs`, which are key * K + label.

    Of two labels as common, the one that `prior` [K] counts more.
    """
    size = len(prior)
    preference = prior.argsort(descending=True, stable=True).flip(0)
    merit = counts * size + preference.argsort()[pairs % size]
    best = merit.new_zeros(int(pairs[-1]) // size + 1)
    best.scatter_reduce_(0, pairs // size, merit, "amax")
    return preference[best % size].where(best >= size, -1)


def _listed_initial(
    column: str, labels: Mapping[str, str], gold: Tensor, label_set: LabelSet
) -> InitialClassifier:
    """Gives the label listed for each value of `column`, and to any other the commonest."""
    vocabularies = {column: Vocabulary(labels)}
    layout = KeyLayout(Template((Term(column, 0, 0),)), vocabularies)
    numbers = Vocabulary(label_set.names).lookup(list(labels.values())).to(gold.device)
    lookup = Lookup(layout.template, torch.arange(len(labels), device=gold.device), numbers)
    default = int(torch.bincount(gold).argmax())
    return InitialClassifier(
        label_set.names, label_set.scheme, None, vocabularies, [lookup], default
    )
