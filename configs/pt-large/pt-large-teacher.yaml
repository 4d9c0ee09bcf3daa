# Labels more text with entities for `pt-large` to learn from. It is not shipped.
extends: ner-transformer

model:
  epochs: 12
  recall_bias: -0.5
  encoder:
    name: FacebookAI/xlm-roberta-large
    revision: c23d21b0620b635a76227c604d44e43a9f0ee389
    layers: 17
    window: 256
    overlap: 16
    precision: auto
    column_dropout: 0.4
    decay: 0.83
