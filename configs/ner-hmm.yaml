# Entities with a trigram hidden Markov model, whose labels emit a word, its shape and its company.
task: entities

data:
  tokenizer: pt

columns:
  classes: {kind: classes, sizes: [256]}
  names:
    kind: names
    links: [de, do, da, dos, das, de o, de a, de os, de as, "&"]
    read: [first.lower, before.lower]

model:
  family: hmm
  order: 2
  previous_label: 0.5
  next_label: 0.4
  # The observations are far from independent, so each counts for less than one.
  observe:
    word: 0.7
    shape: 0.3
    prefix4: 0.2
    classes.lower256: 0.2
    norm_-2: 0.15
    norm_-1: 0.3
    norm_1: 0.2
    names.first.lower: 0.3
    names.before.lower: 0.3
    names.echo: 0.2
