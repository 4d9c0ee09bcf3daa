# The parts of speech of `pt-large`.
extends: pos-transformer

data:
  augment: {lower: 0.1, upper: 0.03, unaccented: 0.04, lower_unaccented: 0.06, verb_first: 0.03}

model:
  encoder:
    revision: e73636d4f797dec63c3081bb6ed5c7b0bb3f2089
