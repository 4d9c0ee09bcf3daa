"""Tag Portuguese text: parts of speech, named entities and noun phrases."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from etiqueta.errors import EtiquetaError
from etiqueta.text.document import Document, Sentence, Span, Word

if TYPE_CHECKING:
    from etiqueta import metrics
    from etiqueta.models.crf_layer import CRFLayer
    from etiqueta.query.search import search
    from etiqueta.tagging.pipeline import Pipeline, load
    from etiqueta.tagging.tagger import Tagger
    from etiqueta.tagging.uncertainty import least_sure
    from etiqueta.training.prediction import Predictor
    from etiqueta.training.train import prepare, train

__version__ = "0.1.0"
__all__ = [
    "CRFLayer",
    "Document",
    "EtiquetaError",
    "Pipeline",
    "Predictor",
    "Sentence",
    "Span",
    "Tagger",
    "Word",
    "least_sure",
    "load",
    "metrics",
    "prepare",
    "search",
    "train",
]

# Imported on first use, so that `--help` needs no torch and tagging no Lightning.
_HOMES = {
    "CRFLayer": "models.crf_layer",
    "Pipeline": "tagging.pipeline",
    "Predictor": "training.prediction",
    "Tagger": "tagging.tagger",
    "least_sure": "tagging.uncertainty",
    "load": "tagging.pipeline",
    "prepare": "training.train",
    "search": "query.search",
    "train": "training.train",
}


def __getattr__(name: str) -> Any:
    if name == "metrics":
        return import_module("etiqueta.metrics")
    if name not in _HOMES:
        raise AttributeError(f"module 'etiqueta' has no attribute {name!r}")
    return getattr(import_module(f"etiqueta.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
