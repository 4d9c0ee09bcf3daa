"""Learning transformation rules with FastTBL, on sparse tensor counts."""

from etiqueta.training.modules.tbl.learner import TBLLearner

__all__ = ["TBLLearner"]
