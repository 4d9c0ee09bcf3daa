# What `pt` knows of words, learned once from a large lower-cased corpus and a dictionary.
# The other recipes borrow these columns; the tagger itself is only their carrier.
task: pos

data:
  cut: "|"

columns:
  guess: {kind: guesser, dictionaries: []}
  usage: {kind: ambiguity, of: unaccented, min_share: 0.1}
  company: {kind: classes, sizes: [32, 256]}

model:
  family: rule
  columns: [usage.top]
