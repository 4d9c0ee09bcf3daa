# Entities with a linear-chain CRF that knows nothing but its training set.
task: entities

data:
  tokenizer: pt

columns:
  pos: {kind: tagger, recipe: pos-crf, fallback: pt}
  classes: {kind: classes, sizes: [32, 256]}
  names:
    kind: names
    links: [de, do, da, dos, das, de o, de a, de os, de as, "&"]
    skips: [o, a, os, as, um, uma, de, do, da, dos, das, em, "no", na, nos, nas, ao, à, aos, às,
            por, pelo, pela, para, com, '"', ",", ":", "("]
    read: [first.lower, last.lower, before.lower, before.before.lower, after.lower, cue.lower,
           cue.prefix5]

model:
  family: crf
  epochs: 10
  learning_rate: 0.2
  dropout: 0.4
  margin: 2
  l2: 1
  temperature: 1.5
  templates:
    # The word itself
    - word_0
    - norm_0
    - shape_0
    - pattern_0
    - prefix3_0
    - prefix4_0
    - suffix2_0
    - suffix3_0
    - suffix4_0
    - classes.of32_0
    - classes.of256_0
    - classes.lower256_0
    - classes.lower32_0 case_0
    - pos_0 case_0
    # Its neighbours
    - norm_-2
    - norm_-1
    - norm_1
    - norm_2
    - shape_-1
    - shape_1
    - classes.lower256_-1
    - classes.lower256_1
    - pos_-1 pos_0
    - pos_0 pos_1
    - case_-1 case_0 case_1
    - case_-2 case_-1 case_0
    - case_0 case_1 case_2
    - norm_-1 norm_0
    - norm_-1 shape_0
    - shape_0 norm_1
    - norm_-2 norm_-1 case_0
    - case_0 prefix5[-4;-1]
    - case_0 prefix5[1;4]
    # The run of capitalised words that it is in
    - names_0 names.size_0
    - names_0 names.echo_0
    - names.first.lower_0
    - names.last.lower_0
    - names.before.lower_0
    - names.before.before.lower_0 names.before.lower_0
    - names.after.lower_0
    - names.cue.lower_0
    - names.cue.prefix5_0
