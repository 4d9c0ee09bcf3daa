# Pirovani's CRF: the features of her table 6 but for the grammar's tip, over IO labels.
task: entities

data:
  tokenizer: pt
  scheme: io

columns:
  pos: {kind: tagger, recipe: pos-crf, fallback: pt}
  cap:
    kind: map
    column: case
    values: {max: [upper], min: [lower], maxmin: [title, mixed]}
    default: "null"
  ini: {kind: map, column: shape, patterns: {cap: ^X, min: ^x}, default: symbol}
  simb: {kind: map, column: shape, patterns: {alpha: "[Xx]", digit: "0"}, default: symbol}

model:
  family: crf
  # As in MALLET, a Gaussian prior of variance 10 is all that restrains the weights.
  dropout: 0
  margin: 0
  l2: 0.05
  # MALLET trains to convergence. By these epochs the training loss has settled.
  learning_rate: 2
  epochs: 60
  templates: [
    word_0, pos_0, cap_0, ini_0, simb_0,
    word_-1, pos_-1, cap_-1,
    word_-2, pos_-2, cap_-2,
    word_1, pos_1, cap_1,
    word_2, pos_2, cap_2,
  ]
