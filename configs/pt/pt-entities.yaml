# The entities of `pt`: set for model-labelled text and for names with no capitals.
task: entities

data:
  tokenizer: pt
  augment: {lower: 0.15, upper: 0.04, title: 0.02, unaccented: 0.03, lower_unaccented: 0.05}

columns:
  tip: {kind: grammar, grammar: harem}
  pos: {kind: tagger, model: pt}
  classes: {kind: borrowed, model: pt, column: company}
  guess: {kind: borrowed, model: pt, column: guess}
  paradigm: {kind: borrowed, model: pt, column: paradigm}
  casing: {kind: casing}
  names:
    kind: names
    links: [de, do, da, dos, das, de o, de a, de os, de as, "&"]
    skips: [o, a, os, as, um, uma, de, do, da, dos, das, em, "no", na, nos, nas, ao, à, aos, às,
            por, pelo, pela, para, com, '"', ",", ":", "("]
    read: [first.lower, last.lower, before.lower, before.before.lower, after.lower, cue.lower,
           cue.prefix5]

model:
  family: crf
  epochs: 5
  learning_rate: 0.2
  margin: 2
  l2: 1
  temperature: 1.5
  dropout: 0.25
  min_count: 6
  prune: 0.11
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
    - classes.lower256_0
    - classes.lower32_0 case_0
    - casing_0 pos_0
    - casing_0 guess_0 guess.known_0
    - casing_0 paradigm_0
    - casing.style_0 classes.lower256_0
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
    - casing.style_0 pos_-1 pos_0 pos_1
    - case_-1 case_0 case_1
    - case_-2 case_-1 case_0
    - case_0 case_1 case_2
    - norm_-1 norm_0
    - norm_0 norm_1
    - norm_-1 pattern_0
    - shape_0 norm_1
    - norm_-2 norm_-1 case_0
    - case_0 norm_1 norm_2
    - case_0 prefix4[-4;-1]
    - case_0 prefix4[1;3]
    # The run of capitalised words that it is in
    - names_0 names.size_0
    - names_0 names.echo_0
    - names.first.lower_0
    - names.last.lower_0
    - names.before.lower_0
    - names.before.before.lower_0 names.before.lower_0
    - names.after.lower_0
    - names.cue.lower_0
    # The grammar. It is the slowest column of `pt`, and the one that adds most.
    - tip_0
    - tip_-1 tip_0
    - tip_0 tip_1
    - tip_0 names_0
    - tip_0 casing.style_0
    - tip.rule_0
    - tip.rule_0 tip_0
    - tip.rule_0 names.before.lower_0
