# A sparse entity tagger for `distil`: that of `pt`, set for less text.
extends: pt-entities

data:
  augment: {lower: 0, upper: 0, title: 0, unaccented: 0, lower_unaccented: 0}

columns:
  tip: null

model:
  epochs: null
  dropout: 0.35
  l2: 0.3
  min_count: 2
  prune: 0.03
