# Parts of speech from a small corpus, in any tag set, starting from all that `pt-large` has learned.
extends: pos-transformer
student: pos-student

columns:
  shipped: {kind: tagger, model: pt-large}
  guess: {kind: borrowed, model: pt-large, column: guess}
  paradigm: {kind: borrowed, model: pt-large, column: paradigm}

model:
  templates+:
    - shipped_0
    - shipped_0 norm_0
    - shipped_0 shape_0
    - shipped_-1 shipped_0
    - shipped_0 shipped_1
  encoder:
    name: null
    start: pt-large
    columns: [suffix3, case, guess, paradigm, paradigm.verb.inflection, paradigm.noun.inflection,
              shipped]
    learning_rate: 0.001
