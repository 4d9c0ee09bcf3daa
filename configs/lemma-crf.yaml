# Lemmas, given parts of speech. A label is an edit of the word, so unknown words get one too.
task: lemma
patience: 3

data:
  edits: true

columns:
  pos: {kind: tagger, recipe: pos-crf, fallback: pt}

model:
  family: choice
  epochs: 4
  learning_rate: 0.3
  dropout: 0.2
  margin: 1
  l2: 0.2
  prune: 0.1
  min_seen: 1
  min_share: 0.02
  templates:
    - norm_0
    - stem_0
    - case_0 pos_0
    - suffix1_0 pos_0
    - suffix2_0 pos_0
    - suffix3_0 pos_0
    - suffix4_0 pos_0
    - suffix5_0
    - suffix6_0
    - prefix4_0
    - norm_-1 pos_0
    - norm_0 norm_1
    - norm_0 pos_1
    - norm_0 pos_-1
