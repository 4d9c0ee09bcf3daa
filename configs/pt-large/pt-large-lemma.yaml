# The lemmas of `pt-large`.
extends: lemma-crf

columns:
  pos: {model: pt-large}
  paradigm: {kind: borrowed, model: pt, column: paradigm}

model:
  learning_rate: 0.2
  prune: 0.05
  min_seen: 8
  min_share: 0.005
  hints: [paradigm.verb, paradigm.verb.other, paradigm.noun, paradigm.adjective]
  trusted:
    VERB: [paradigm.verb, paradigm.verb.other]
    AUX: [paradigm.verb, paradigm.verb.other]
    NOUN: [paradigm.noun]
    ADJ: [paradigm.adjective, paradigm.noun]
  templates+:
    - pos_0 paradigm_0
    - pos_0 paradigm_0 case_0
  encoder:
    {name: FacebookAI/xlm-roberta-base, columns: [pos], column_dropout: 0, size: 96, lstm_layers: 0, dropout: 0.1}
