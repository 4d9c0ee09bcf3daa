# Entities by a local grammar alone. Training learns only the corpus's name for each category.
task: entities

data:
  tokenizer: pt

columns:
  tip: {kind: grammar, grammar: harem}

model:
  family: rule
  columns: [tip]
