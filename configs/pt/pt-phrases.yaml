# The noun phrases of `pt`: np-crf, with stems in the place of the verbs' slower lemmas.
extends: np-crf

columns:
  pos: {model: pt}

model:
  epochs: 5
  l2: 1
  min_count: 4
  prune: 0.12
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
    # Whether a preposition belongs to the noun or to the verb before it
    - norm[0;0](pos=ADP) stem[-1;-12](pos={VERB,AUX})
    - norm[0;0](pos=ADP) stem[-1;-4](pos={NOUN,PROPN})
    - norm[0;0](pos=ADP) suffix3[-1;-4](pos={NOUN,PROPN})
    - norm[0;0](pos=ADP) stem[1;5](pos={NOUN,PROPN})
    - norm[0;0](pos=ADP) norm[-1;-10](pos=ADP)
    - norm[0;0](pos=ADP) case[-1;-4](pos={NOUN,PROPN}) case[1;5](pos={NOUN,PROPN})
    - pos_-1 pos_0 pos[-1;-12](pos={VERB,AUX,PUNCT,ADP,SCONJ,CCONJ})
