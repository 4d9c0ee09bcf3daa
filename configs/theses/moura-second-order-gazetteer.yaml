# Moura's fourth system: the gazetteer where it knows a proper noun, and elsewhere the second order.
extends: moura-gazetteer

columns:
  hmm: {kind: tagger, recipe: moura-second-order, folds: 2}

model:
  columns: [gazetteer, hmm]
