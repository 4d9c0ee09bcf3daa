# Moura's gazetteer alone: each proper noun is looked up among the words of the listed names.
# He used REPENTINO. Give lists by --columns.gazetteer.lists, or the training set's names are used.
task: entities

data:
  tokenizer: pt
  scheme: io
  rename: {ORGANIZACAO: OUTRA, OBRA: OUTRA, ABSTRACCAO: OUTRA, COISA: OUTRA, ACONTECIMENTO: OUTRA,
           OUTRO: OUTRA, OBJECTO: OUTRA}

columns:
  pos: {kind: tagger, recipe: pos-crf, fallback: pt}
  gazetteer:
    kind: gazetteer
    single_words: true
    where: {pos: [NPROP, PROPN]}
    priority: [PESSOA, SER, LOCAL, LOC, ORGANIZACAO, ORG, OUTRA]

model:
  family: rule
  columns: [gazetteer]
