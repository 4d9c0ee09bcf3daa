"""Experiments that train and score many taggers, and tests of the difference between two."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from etiqueta.experiments.bounds import tip_bounds as tip_bounds
    from etiqueta.experiments.comparison import compare as compare
    from etiqueta.experiments.curves import learning_curve as learning_curve
    from etiqueta.experiments.significance import paired_bootstrap as paired_bootstrap
    from etiqueta.experiments.significance import wilcoxon as wilcoxon
    from etiqueta.experiments.theses import rerun_theses as rerun_theses
    from etiqueta.experiments.validation import cross_validate as cross_validate
    from etiqueta.experiments.validation import hold_out as hold_out

# Imported on first use, so that comparing two trained models needs no Lightning.
_HOMES = {
    "compare": "comparison",
    "cross_validate": "validation",
    "hold_out": "validation",
    "learning_curve": "curves",
    "paired_bootstrap": "significance",
    "rerun_theses": "theses",
    "tip_bounds": "bounds",
    "wilcoxon": "significance",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
