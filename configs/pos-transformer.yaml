# Parts of speech with a CRF over a pretrained transformer and sparse features.
# The transformer is frozen; set model.encoder.tuned_layers to fine-tune it.
extends: pos-crf

model:
  epochs: 6
  batch_words: 800
  learning_rate: 0.05
  dropout: 0.4
  l2: 0
  encoder:
    name: FacebookAI/xlm-roberta-base
    # The two words of `do` have one vector, and their endings tell them apart.
    columns: [suffix3, lower_tags]
    dropout: 0.3
    decay: 0.7
