# Entities with a CRF over a BiLSTM of characters and words, a local grammar and sparse features.
# It learns from the corpus alone, unless model.encoder.vectors names word vectors.
extends: ner-crf-lg

model:
  epochs: 8
  batch_words: 600
  learning_rate: 0.15
  encoder:
    columns: [tip, tip.rule, pos, shape, names, classes.lower256]
    word_size: 50
    character_size: 64
    word_dropout: 2
    size: 128
    learning_rate: 0.004
