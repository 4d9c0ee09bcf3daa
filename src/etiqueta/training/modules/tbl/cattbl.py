"""The two files of Santos's catTBL that are not templates or rules."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from etiqueta.errors import RecipeError
from etiqueta.models.tbl.notation import Notation, read_entries
from etiqueta.models.tbl.rules import TAG
from etiqueta.text.document import LABEL, POS, WORD

_FEATURE = re.compile(r"([*+\-–−]?)([^\W\d]\w*)")
_TESTED, _GOLD, _CURRENT = "*+-"
_GIVEN_LABELS = "initial"


@dataclass(frozen=True)
class Features:
    """A feature configuration, such as `word *tpos +truthTSN -tsn`.

    It names the corpus's fields in order. `+` marks the gold label, `-` the current one, and
    `*` the field that decides the first label. With no `*`, the corpus holds the first label.
    """

    aliases: dict[str, str]
    """Our name for each of the file's."""
    tested: str | None
    given: str | None
    """The column of first labels."""

    @classmethod
    def read(cls, path: Path, columns: Collection[str]) -> Self:
        """`columns` are those that the corpus was read into."""
        features = [each for line in read_entries(path, _signed_names) for each in line]
        signs = [sign for sign, _ in features]
        if signs.count(_CURRENT) != 1 or signs.count(_GOLD) != 1 or signs.count(_TESTED) > 1:
            raise RecipeError(
                "expected one name marked +, one marked - and at most one marked *, "
                "as in: word *tpos +truthTSN -tsn",
                path,
            )
        if len({name for _, name in features}) < len(features) or signs[0] in (_GOLD, _CURRENT):
            raise RecipeError("the names must differ, and the first must be the word's", path)
        fields = [each for each in features if each[0] != _CURRENT or _TESTED not in signs]
        names = _column_names(fields, columns, path)
        aliases = {name: names[name] for sign, name in fields if sign not in (_GOLD, _CURRENT)}
        signed = dict(features)
        tested, given = (names.get(signed.get(sign, "")) for sign in (_TESTED, _CURRENT))
        return cls({**aliases, signed[_CURRENT]: TAG}, tested, given)


def _signed_names(line: str) -> list[tuple[str, str]]:
    features = []
    for text in line.split():
        if (match := _FEATURE.fullmatch(text)) is None:
            raise RecipeError(f"cannot read the feature name {text[:40]!r}")
        features.append((match[1] if match[1].isascii() else _CURRENT, match[2]))
    return features


def _column_names(
    fields: list[tuple[str, str]], columns: Collection[str], path: Path
) -> dict[str, str]:
    """The column behind each field: as `data.columns` named it, or as readers do by default."""
    special = {_GOLD: LABEL, _CURRENT: _GIVEN_LABELS}
    named = [WORD] + [special.get(m, POS if name == "tpos" else name) for m, name in fields[1:]]
    default = [WORD, POS, *(f"column{index}" for index in range(2, len(fields)))]
    default[len(fields) - 1 :] = [LABEL]
    own = [name for _, name in fields]
    is_confusing = any(name in default and name != default[at] for at, name in enumerate(own))
    choices = [named] if named[-1] != LABEL or is_confusing else [named, default]
    for choice in choices:
        if set(choice) <= {*columns, LABEL}:
            return dict(zip(own, choice, strict=True))
    raise RecipeError(
        f"declares {len(fields)} fields that the corpus was not read into; "
        f"if it has them, set data.columns to [{', '.join(named)}]",
        path,
    )


def read_initial_labels(path: Path, column: str, notation: Notation) -> dict[str, str]:
    """From lines of a value and its first label, such as `PREP O`."""
    labels: dict[str, str] = {}

    def add(line: str) -> None:
        if len(cells := line.rsplit(None, 1)) != 2:
            raise RecipeError(f"expected a value and its label, as in 'PREP O', got {line[:40]!r}")
        value, label = notation.value(column, cells[0]), notation.label(cells[1])
        if labels.setdefault(value, label) != label:
            raise RecipeError(f"{value!r} already has the label {labels[value]!r}")

    read_entries(path, add, comments=False)  # `#` is a tag in the Penn Treebank.
    if not labels:
        raise RecipeError("lists no value with its first label", path)
    return labels
