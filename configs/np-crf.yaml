# Noun phrases, or any chunks, with a CRF over words and parts of speech.
task: noun_phrases
patience: 3

data:
  scheme: bilou

columns:
  pos: {kind: tagger, recipe: pos-crf, fallback: pt}
  verb: {kind: lemma}

model:
  family: crf
  margin: 3
  dropout: 0.2
  l2: 0.2
  temperature: 2.5
  prune: 0.05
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
    # Whether a preposition belongs to the noun or to the verb before it. The tests name UPOS and
    # Mac-Morpho tags; on another tag set these templates find nothing, and do no harm.
    - norm[0;0](pos={ADP,PREP}) verb[-1;-12](pos={VERB,AUX,V,VAUX,PCP})
    - norm[0;0](pos={ADP,PREP}) stem[-1;-4](pos={NOUN,PROPN,N,NPROP})
    - norm[0;0](pos={ADP,PREP}) suffix3[-1;-4](pos={NOUN,PROPN,N,NPROP})
    - norm[0;0](pos={ADP,PREP}) stem[1;5](pos={NOUN,PROPN,N,NPROP})
    - norm[0;0](pos={ADP,PREP}) norm[-1;-10](pos={ADP,PREP})
    - norm[0;0](pos={ADP,PREP}) case[-1;-4](pos={NOUN,PROPN,N,NPROP}) case[1;5](pos={NOUN,PROPN,N,NPROP})
    - pos_-1 pos_0 pos[-1;-12](pos={VERB,AUX,V,VAUX,PCP,PUNCT,ADP,PREP,SCONJ,CCONJ})
