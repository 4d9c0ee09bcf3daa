# The entities of `pt-large`.
extends: ner-transformer

data:
  augment: {lower: 0.25, upper: 0.03, lower_unaccented: 0.05}

model:
  encoder:
    revision: e73636d4f797dec63c3081bb6ed5c7b0bb3f2089
