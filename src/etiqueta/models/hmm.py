"""A hidden Markov model of order one or two."""

from __future__ import annotations

from etiqueta.models.markov.model import MarkovModel


class HMM(MarkovModel):
    family = "hmm"
