# The entities of `pt-large`.
extends: ner-transformer

model:
  recall_bias: -0.5
  min_count: 3
  prune: 0.05
  encoder: {column_dropout: 0.4, size: 192, dropout: 0.15}
