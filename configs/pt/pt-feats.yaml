# The features of the shipped models, set for Bosque and twice as much model-labelled text.
extends: feats-crf

data:
  augment: {lower: 0.05, upper: 0.03, unaccented: 0.1}

columns:
  pos: {model: pt}
  guess: {kind: borrowed, model: pt, column: guess}
  company: {kind: borrowed, model: pt, column: company}

model:
  epochs: 6
  dropout: 0.1
  margin: 2
  l2: 2
  min_count: 6
  min_seen: 50
  templates+:
    - pos_0 guess.verb_0
    - pos_0 guess.nominal_0 guess.known_0
    - pos_0 pos_-1 guess.nominal_0 guess.known_0
    - pos_0 company.lower256_0
    - pos_0 guess.nominal[-1;-8](pos={NOUN,PROPN})
    - pos_0 pos_1 guess.nominal_1 agreement_1
    - pos_0 pos_-1 guess.nominal_-1 agreement_-1
    - norm_-2 norm_-1 norm_0
    - norm_0 agreement[-1;-10](agreement={ms,fs,mp,fp})
    - norm_0 guess.verb[1;4](pos={VERB,AUX})
    - pos_0 pos_-1 pos_1 suffix1_0 guess.nominal_0
    - pos_0 stem_0 norm_1 pos_2
