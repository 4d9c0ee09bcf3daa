# Morphological features, given parts of speech. Each word chooses among its candidates.
task: feats
patience: 3

columns:
  pos: {kind: tagger, recipe: pos-crf, fallback: pt}
  usual: {kind: ambiguity, of: norm}
  # What a word agrees with. On features that are not UD's, it finds nothing and does no harm.
  agreement:
    kind: map
    column: usual.top
    default: "-"
    patterns:
      ms: Masc.*Sing
      fs: Fem.*Sing
      mp: Masc.*Plur
      fp: Fem.*Plur
      s: Sing
      p: Plur
      "?": '^\?$'

model:
  family: choice
  epochs: 8
  learning_rate: 0.3
  dropout: 0.3
  margin: 1
  l2: 0.2
  prune: 0.07
  min_seen: 20
  templates:
    # The word itself
    - norm_0
    - norm_0 pos_0
    - suffix1_0 pos_0
    - suffix2_0 pos_0
    - suffix3_0 pos_0
    - suffix4_0
    - suffix5_0
    - stem_0
    - usual_0
    - pos_0 pos_-1 agreement_0
    - pos_0 pos_-1 suffix1_0
    # Its neighbours
    - norm_-1 pos_0
    - norm_1 pos_0
    - norm_-2
    - norm_-1 norm_0
    - norm_0 norm_1
    - norm_0 pos_1
    - pos_-2 pos_-1 pos_0
    - pos_-1 pos_0 pos_1
    - pos_0 pos_1 pos_2
    - case_-2 case_-1 case_0 pos_0
    - pos_0 case_0 case_1 case_2
    - pos_-3 pos_-2 norm_-1 pos_0
    - pos_-2 norm_-1 pos_0 case_1
    - pos_0 norm_1 pos_2 pos_3
    # Agreement
    - pos_0 pos_-1 agreement_-1
    - pos_0 pos_1 agreement_1
    - pos_0 pos_-1 pos_-2 agreement_-2
    - pos_0 pos_1 pos_2 agreement_2
    - pos_0 suffix2_-1
    - pos_0 suffix2_1
    - pos_0 agreement[-1;-8](pos={NOUN,PROPN})
    - pos_0 agreement[-1;-8](pos=DET)
    - pos_0 agreement[1;4](pos={NOUN,ADJ,VERB,AUX})
    - norm_0 agreement[-1;-8](pos={NOUN,PROPN})
    - norm_0 agreement[-1;-8](pos=DET)
    - pos_0 norm[-1;-4](pos=AUX)
    - pos_0 norm[-1;-8](pos=SCONJ)
