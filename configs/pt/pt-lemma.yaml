# The lemmas of the shipped models.
extends: lemma-crf

data:
  augment: {lower: 0.1, upper: 0.1, unaccented: 0.3}

columns:
  pos: {model: pt}
  guess: {kind: borrowed, model: pt, column: guess}

model:
  hints: [guess.edit]
  templates+:
    - pos_0 guess_0 guess.known_0
    - pos_0 guess.nominal_0 suffix1_0
