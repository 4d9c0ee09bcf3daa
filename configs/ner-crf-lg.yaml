# Entities with a CRF that learns how far to trust each rule of a local grammar.
extends: ner-crf

columns:
  tip: {kind: grammar, grammar: harem}

model:
  templates+:
    - tip_0
    - tip_-1 tip_0
    - tip_0 tip_1
    - tip_0 names_0
    - tip.rule_0
    - tip.rule_0 tip_0
    - tip.rule_0 names.before.lower_0
