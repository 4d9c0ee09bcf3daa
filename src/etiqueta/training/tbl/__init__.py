"""Learning transformation rules with FastTBL, on sparse tensor counts."""

from etiqueta.training.tbl.learner import TBLLearner

__all__ = ["TBLLearner"]
