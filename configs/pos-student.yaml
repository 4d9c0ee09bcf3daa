# A sparse part-of-speech tagger for `distil`: that of `pt`, set for less text.
extends: pt-pos

data:
  augment: {lower: 0, upper: 0, title: 0, unaccented: 0, lower_unaccented: 0, verb_first: 0}

model:
  epochs: null
  dropout: 0.3
  l2: 0.2
  min_count: 2
  prune: 0.05
