# The noun phrases of `pt-large`.
extends: np-crf

columns:
  pos: {model: pt-large}

model:
  epochs: 4
  batch_words: 800
  learning_rate: 0.05
  dropout: 0.4
  l2: 0
  encoder:
    name: FacebookAI/xlm-roberta-base
    revision: e73636d4f797dec63c3081bb6ed5c7b0bb3f2089
    layers: 10
    columns: [pos]
    dropout: 0.3
    decay: 0.7
