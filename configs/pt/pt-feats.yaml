# The features of the shipped models.
extends: feats-crf

data:
  augment: {lower: 0.05, upper: 0.03, unaccented: 0.1}

columns:
  pos: {model: pt}
  guess: {kind: borrowed, model: pt, column: guess}
  company: {kind: borrowed, model: pt, column: company}

model:
  templates+:
    - pos_0 guess.verb_0
    - pos_0 guess.nominal_0 guess.known_0
    - pos_0 pos_-1 guess.nominal_0 guess.known_0
    - pos_0 company.lower256_0
    - pos_0 guess.nominal[-1;-8](pos={NOUN,PROPN})
    - pos_0 pos_1 guess.nominal_1 agreement_1
    - pos_0 pos_-1 guess.nominal_-1 agreement_-1
