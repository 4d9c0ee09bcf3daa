# The parts of speech of `pt`: pos-crf, with what `pt` knows of words beyond any treebank.
extends: pos-crf

data:
  augment:
    lower: 0.2
    upper: 0.08
    title: 0.04
    unaccented: 0.12
    lower_unaccented: 0.08
    verb_first: 0.2

columns:
  guess: {kind: borrowed, model: pt, column: guess}
  usage: {kind: borrowed, model: pt, column: usage}
  company: {kind: borrowed, model: pt, column: company}
  casing: {kind: casing}

model:
  epochs: 8
  dropout: 0.3
  min_count: 3
  templates+:
    - unaccented_0
    - guess_0 guess.known_0
    - guess.verb_0
    - guess_-1
    - guess_1
    - guess.verb_1
    - usage_0
    - usage.top_0 guess_0
    - usage_-1
    - usage_1
    - company.lower256_0
    - company.lower256_-1
    - company.lower256_1
    - casing_0 guess_0 guess.known_0
    - casing_0 guess.verb_0
    - casing_0 usage_0
    - casing_0 lower_tags_0
    - guess_0 lower_tags.top_-1 lower_tags.top_1
    - guess.nominal_-1 guess.nominal_0 guess_0
    - usage.top_-1 usage.top_0 usage.top_1
    - casing_0 norm_0
    - norm_0 guess.verb_1
    - norm_0 usage.top_-1
    - norm_0 usage.top_1 usage.top_2
    - norm_0 company.lower256_-1
    - norm_0 company.lower256_1
    - norm_-1 guess.verb_0 guess_0
    - casing_0 norm_1 case_2 case_3
    - case_-3 norm_-2 norm_-1 casing_0
