# A sparse entity tagger for `distil`: that of `pt`, set for less text, with `pt`'s own entities.
extends: pt-entities

data:
  augment: {lower: 0, upper: 0, title: 0, unaccented: 0, lower_unaccented: 0}

columns:
  shipped: {kind: tagger, model: pt}

model:
  epochs: null
  dropout: 0.35
  l2: 0.3
  min_count: 2
  prune: 0.03
  templates+:
    - shipped_0
    - shipped_-1 shipped_0
    - shipped_0 shipped_1
    - shipped_0 tip_0
    - shipped_0 names_0
    - shipped_1 norm_0
