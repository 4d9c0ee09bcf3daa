# The lemmas of `pt`. The paradigms propose them, and the model learns when to agree.
extends: lemma-crf

data:
  augment: {lower: 0.04, upper: 0.04, unaccented: 0.12}

columns:
  pos: {model: pt}
  paradigm: {kind: borrowed, model: pt, column: paradigm}

model:
  epochs: 3
  dropout: 0.1
  l2: 1
  min_count: 3
  min_seen: 3
  min_share: 0.005
  prune: 0.15
  hints: [paradigm.verb, paradigm.verb.other, paradigm.noun, paradigm.adjective]
  trusted:
    VERB: [paradigm.verb, paradigm.verb.other]
    AUX: [paradigm.verb, paradigm.verb.other]
    NOUN: [paradigm.noun]
    ADJ: [paradigm.adjective, paradigm.noun]
  templates+:
    - pos_0 paradigm_0
    - pos_0 paradigm_0 case_0
    - pos_0 paradigm.verb_0 paradigm.verb.other_0
    # What tells `ir` from `ser`
    - pos_0 paradigm.verb.other_0 norm_1
    - pos_0 paradigm.verb.other_0 pos_1 pos_2
    - pos_0 paradigm.verb.other_0 paradigm.verb.inflection_1
    - pos_0 paradigm.verb.other_0 norm[1;4](pos=ADP)
    - norm_0 norm_-1
