# The encoder that the five stages of `pt-large` share. See `etiqueta.training.tasks`.
columns:
  guess: {kind: borrowed, model: pt, column: guess}
  paradigm: {kind: borrowed, model: pt, column: paradigm}

model:
  family: crf
  templates: []
  epochs: 8
  batch_words: 1200
  encoder:
    name: FacebookAI/xlm-roberta-base
    revision: e73636d4f797dec63c3081bb6ed5c7b0bb3f2089
    layers: 10
    window: 256
    overlap: 16
    precision: auto
    # The two words of `do` have one vector, and their endings tell them apart.
    columns: [suffix3, case, guess, paradigm, paradigm.verb.inflection, paradigm.noun.inflection]
    column_size: 24
    column_dropout: 0.1
    size: 384
    dropout: 0.25
    warmup: 0.2
    decay: 0.72
