# The features of `pt-large`.
extends: feats-crf

columns:
  pos: {model: pt-large}
  paradigm: {kind: borrowed, model: pt, column: paradigm}

model:
  learning_rate: 0.1
  dropout: 0.3
  l2: 0
  prune: 0.03
  min_seen: 40
  templates+:
    - pos_0 paradigm.verb.inflection_0
    - pos_0 paradigm.noun.inflection_0
    - pos_0 paradigm.adjective.inflection_0
  encoder:
    {name: FacebookAI/xlm-roberta-base, columns: [pos], column_dropout: 0, size: 192, lstm_layers: 0, dropout: 0.1}
