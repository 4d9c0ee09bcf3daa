# Entities with a CRF over a pretrained transformer, a local grammar and sparse features.
# The transformer is frozen; set model.encoder.tuned_layers to fine-tune it.
extends: ner-crf-lg

columns:
  # The transformer knows more than these would tell it.
  pos: null
  classes: null

model:
  epochs: 10
  batch_words: 600
  learning_rate: 0.15
  dropout: 0.5
  l2: 0
  encoder:
    name: FacebookAI/xlm-roberta-base
    columns: [tip, tip.rule]
    alone: 0.5
  templates:
    - word_0
    - norm_0
    - shape_0
    - pattern_0
    - prefix4_0
    - suffix3_0
    - norm_-2
    - norm_-1
    - norm_1
    - norm_2
    - shape_-1
    - shape_1
    - case_-1 case_0 case_1
    - norm_-1 norm_0
    - norm_-1 shape_0
    - shape_0 norm_1
    - names_0 names.size_0
    - names_0 names.echo_0
    - names.first.lower_0
    - names.last.lower_0
    - names.before.lower_0
    - names.before.before.lower_0 names.before.lower_0
    - names.after.lower_0
    - names.cue.lower_0
    - tip_0
    - tip_-1 tip_0
    - tip_0 tip_1
    - tip_0 names_0
    - tip.rule_0
    - tip.rule_0 tip_0
    - tip.rule_0 names.before.lower_0
