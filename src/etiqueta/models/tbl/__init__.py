"""Transformation-based tagging: an initial classifier, and a list of rules that correct it."""

from etiqueta.models.tbl.model import TBL

__all__ = ["TBL"]
