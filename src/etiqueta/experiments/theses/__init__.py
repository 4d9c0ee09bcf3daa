"""The main tables of the four theses, rerun on the corpora at hand."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import torch

from etiqueta.errors import DataError, suggestion
from etiqueta.evaluation.figures import Grid, Result
from etiqueta.experiments.theses import kepler, moura, pirovani, santos
from etiqueta.experiments.theses.tables import ThesisTable

_THESES = {"moura": moura, "kepler": kepler, "pirovani": pirovani, "santos": santos}


@dataclass(frozen=True, eq=False, repr=False)
class Theses(Result):
    tables: dict[str, list[ThesisTable]]
    """By author."""

    def grids(self) -> list[Grid]:
        return [table.grid() for tables in self.tables.values() for table in tables]


def rerun_theses(
    corpora: str | os.PathLike[str],
    *,
    only: str | Sequence[str] | None = None,
    device: str | torch.device = "auto",
) -> Theses:
    """Train and test every thesis recipe whose corpus is in the folder `corpora`.

    `only` names some of "moura", "kepler", "pirovani" and "santos".
    """
    names = [only] if isinstance(only, str) else list(only or _THESES)
    for name in set(names) - _THESES.keys():
        raise DataError(f"unknown thesis {name!r}; {suggestion(name, _THESES)}")
    folder = Path(corpora)
    if not folder.is_dir():
        raise DataError("no such folder", corpora)
    notes = ["each cell is our figure, then the thesis's in brackets; scores are in per cent"]
    jobs, lacking = [], []
    for name in dict.fromkeys(names):
        for needs, rerun in _THESES[name].STUDIES:
            if missing := [need for need in needs if not (folder / need).exists()]:
                lacking.append(missing[0])
                notes.append(f"a table of {name.title()}'s was skipped: there is no {missing[0]}")
            else:
                jobs.append((name, rerun))
    if not jobs:
        raise DataError(f"has none of the corpora: {', '.join(dict.fromkeys(lacking))}", corpora)
    tables: dict[str, list[ThesisTable]] = {}
    for name, rerun in jobs:
        tables.setdefault(name, []).extend(rerun(folder, device))
    return Theses(tables, notes=[*notes, *(_THESES[name].NOTE for name in tables)])
