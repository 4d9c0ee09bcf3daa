# The parts of speech of `pt-large`.
extends: pos-transformer

data:
  augment: {lower: 0.1, upper: 0.03, unaccented: 0.04, lower_unaccented: 0.06, verb_first: 0.03}

columns:
  guess: {kind: borrowed, model: pt, column: guess}

model:
  templates+:
    - guess_0 guess.known_0
    - guess.verb_0
  encoder:
    columns: [suffix3, lower_tags, guess]
    revision: e73636d4f797dec63c3081bb6ed5c7b0bb3f2089
    layers: 10
