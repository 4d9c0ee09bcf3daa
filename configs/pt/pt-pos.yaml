# The parts of speech of `pt`: pos-crf, set for two million words, most of them model-labelled.
extends: pos-crf

data:
  augment:
    lower: 0.16
    upper: 0.06
    title: 0.02
    unaccented: 0.08
    lower_unaccented: 0.05
    verb_first: 0.04

columns:
  guess: {kind: borrowed, model: pt, column: guess}
  paradigm: {kind: borrowed, model: pt, column: paradigm}
  usage: {kind: borrowed, model: pt, column: usage}
  company: {kind: borrowed, model: pt, column: company}
  casing: {kind: casing}

model:
  epochs: 5
  dropout: 0.15
  l2: 1
  min_count: 6
  prune: 0.14
  templates+:
    - unaccented_0
    - paradigm_0 paradigm.verb.inflection_0
    - paradigm_1 paradigm.verb.inflection_1
    - paradigm_-1
    - guess_0
    - guess_-1
    - guess_1
    - company.lower256_0
    - company.lower256_-1
    - company.lower256_1
    - casing_0 guess_0 guess.known_0
    - casing_0 paradigm_0 paradigm.verb.inflection_0
    - casing_0 lower_tags_0
    - casing_0 norm_0
    - paradigm_0 paradigm.verb.inflection_0 lower_tags.top_-1 lower_tags.top_1
    - paradigm.noun.inflection_-1 paradigm.noun.inflection_0 paradigm_0
    - norm_-1 paradigm_0 paradigm.verb.inflection_0
    - norm_0 paradigm.verb.inflection_1
    - norm_0 paradigm.verb.inflection_2
    - norm_0 lower_tags.top_1 lower_tags.top_2
    - norm_0 company.lower256_-1
    - casing_0 norm_1 case_2 case_3
    - case_-3 norm_-2 norm_-1 casing_0
