"""Learning the initial classifier: the commonest label for each value of a few templates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor

from etiqueta.errors import RecipeError
from etiqueta.features.column import Vocabulary
from etiqueta.features.feature_set import KeyReader
from etiqueta.features.frame import Frame
from etiqueta.features.key_layout import KeyLayout
from etiqueta.features.templates import Template, Term
from etiqueta.models.tbl.initial import InitialClassifier, Lookup
from etiqueta.ops.key_table import rank_keys
from etiqueta.tagging.labels import LabelSet

_MAX_DOMAIN = 2**62


def fit_initial(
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


def listed_initial(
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
