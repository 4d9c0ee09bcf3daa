# The entities of `pt-large`.
extends: ner-transformer

data:
  augment: {lower: 0.15, upper: 0.02, lower_unaccented: 0.03}

model:
  epochs: 14
  recall_bias: -0.5
  encoder:
    column_dropout: 0.4
    decay: 0.85
    revision: e73636d4f797dec63c3081bb6ed5c7b0bb3f2089
    layers: 10
