# The noun phrases of `pt-large`.
extends: np-crf

columns:
  pos: {model: pt-large}

model:
  learning_rate: 0.05
  dropout: 0.4
  l2: 0
  encoder: {name: FacebookAI/xlm-roberta-base, columns: [pos], size: 128, dropout: 0.15}
