# Parts of speech with a CRF over a BiLSTM of characters and words, and sparse features.
# It learns from the corpus alone, unless model.encoder.vectors names word vectors.
extends: pos-crf

model:
  epochs: 8
  batch_words: 600
  learning_rate: 0.1
  dropout: 0.4
  l2: 0
  encoder:
    columns: [lower_tags, suffix3, shape]
    size: 192
    dropout: 0.3
    learning_rate: 0.004
