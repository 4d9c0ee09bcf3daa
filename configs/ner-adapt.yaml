# Entities from a small corpus, in any categories, starting from all that `pt-large` has learned.
extends: ner-transformer
student: ner-student

data:
  keep_from: pt-large

columns:
  shipped: {kind: tagger, model: pt-large}
  guess: {kind: borrowed, model: pt-large, column: guess}
  paradigm: {kind: borrowed, model: pt-large, column: paradigm}

model:
  templates+:
    - shipped_0
    - shipped_-1 shipped_0
    - shipped_0 shipped_1
    - shipped_0 names_0
    - shipped_0 names.first.lower_0
  encoder:
    name: null
    start: pt-large
    columns: [suffix3, case, guess, paradigm, paradigm.verb.inflection, paradigm.noun.inflection,
              tip, tip.rule, shipped]
    dropout: 0.3
    learning_rate: 0.001
