# Labels more text for `pt-feats` to learn from. It is not shipped.
task: feats

columns:
  pos: {kind: tagger, model: pt-large}
  guess: {kind: borrowed, model: pt, column: guess}

model:
  family: crf
  epochs: 7
  batch_words: 800
  learning_rate: 0.05
  templates: []
  encoder:
    name: FacebookAI/xlm-roberta-base
    revision: e73636d4f797dec63c3081bb6ed5c7b0bb3f2089
    layers: 10
    columns: [pos, norm, suffix3, guess.nominal, guess.verb]
    column_dropout: 0.05
    dropout: 0.25
    learning_rate: 0.003
    decay: 0.7
