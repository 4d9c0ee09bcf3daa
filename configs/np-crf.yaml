# Noun phrases, or any chunks, with a CRF over words and parts of speech.
task: noun_phrases
patience: 3

data:
  scheme: bilou

columns:
  pos: {kind: tagger, recipe: pos-crf, fallback: pt}

model:
  family: crf
  margin: 3
  dropout: 0.2
  l2: 0.2
  templates:
    # Words
    - norm_-2
    - norm_-1
    - norm_0
    - norm_1
    - norm_2
    - norm_-1 norm_0
    - norm_0 norm_1
    - suffix2_0
    - suffix3_0
    - shape_0
    - case_-1 case_0 case_1
    # Parts of speech
    - pos_0
    - pos_-1
    - pos_1
    - pos_-2 pos_-1
    - pos_-1 pos_0
    - pos_0 pos_1
    - pos_1 pos_2
    - pos_-2 pos_-1 pos_0
    - pos_-1 pos_0 pos_1
    - pos_0 pos_1 pos_2
    - norm_0 pos_0
    - norm_0 pos_-1
    - norm_0 pos_1
    - norm_-1 pos_0
    - norm_1 pos_0
