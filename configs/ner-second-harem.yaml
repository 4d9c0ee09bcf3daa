# For a corpus in the First HAREM's conventions, to tag text in the Second's: a grammar marks
# what the two define differently, such as `em 2004` and `ontem`, and CRF+LG marks the rest.
task: entities

data:
  tokenizer: pt

columns:
  differences: {kind: grammar, grammar: second-harem}
  first: {kind: tagger, recipe: ner-crf-lg, folds: 2}

model:
  family: rule
  columns: [differences, first]
