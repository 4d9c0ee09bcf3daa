# The features of `pt`, set for Bosque and ten times as much model-labelled text.
extends: feats-crf

data:
  augment: {lower: 0.04, upper: 0.02, unaccented: 0.06}

columns:
  pos: {model: pt}
  paradigm: {kind: borrowed, model: pt, column: paradigm}
  guess: {kind: borrowed, model: pt, column: guess}
  company: {kind: borrowed, model: pt, column: company}

model:
  epochs: 6
  learning_rate: 0.2
  dropout: 0.2
  l2: 0.3
  min_count: 8
  min_seen: 100
  prune: 0.135
  templates+:
    - pos_0 paradigm_0 paradigm.verb.inflection_0
    - pos_0 paradigm_0 paradigm.noun.inflection_0 paradigm.adjective.inflection_0
    - pos_0 company.lower256_0
    - pos_0 paradigm.noun.inflection[-1;-8](pos={NOUN,PROPN})
    - pos_0 pos_1 paradigm.noun.inflection_1 agreement_1
    - pos_0 pos_-1 paradigm.noun.inflection_-1 agreement_-1
    - norm_-2 norm_-1 norm_0
    - norm_0 agreement[-1;-10](agreement={ms,fs,mp,fp})
    - norm_0 paradigm.verb.inflection[1;4](pos={VERB,AUX})
    - pos_0 stem_0 norm_1 pos_2
    - pos_0 guess.nominal_0 guess.known_0
    - pos_0 pos_-1 guess.nominal_0 guess.known_0
    - pos_0 pos_-1 pos_1 suffix1_0 guess.nominal_0
    - pos_0 pos_-1 norm_0
    - pos_0 norm_-2 norm_-1
    - pos_0 pos_-1 agreement[-1;-4](pos=DET) case_-2
    - norm_0 pos_-1 agreement_-1
    - norm_0 pos_-1 pos_-2 agreement_-2
    - norm_0 pos_1 agreement_1
    - norm_0 agreement[1;6](pos={VERB,ADJ,NOUN})
    # What settles a verb form that has several readings
    - pos_0 paradigm.verb.inflection_0 norm_-1
    - pos_0 paradigm.verb.inflection_0 pos_-1 pos_1
    - pos_0 paradigm.verb.inflection_0 norm[-1;-8](norm={eu,tu,ele,ela,você,que,quem})
    - pos_0 paradigm.verb.inflection_0 norm[-1;-6](pos={SCONJ,ADP})
    - pos_0 paradigm.verb.inflection_0 norm[-1;-6](pos=ADV)
    - pos_0 paradigm.verb.inflection_0 norm[1;8](pos=ADV)
    - pos_0 paradigm.verb.inflection_0 pos[-1;-8](pos={NOUN,PROPN,PRON,VERB,AUX,PUNCT}) norm[1;12](pos=PUNCT)
    - pos_0 paradigm.verb.inflection_0 paradigm.verb.inflection[-1;-12](pos={VERB,AUX})
    - pos_0 paradigm.verb.inflection_0 paradigm.verb.inflection[1;12](pos={VERB,AUX})
