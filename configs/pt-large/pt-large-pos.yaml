# The parts of speech of `pt-large`.
extends: pos-transformer

columns:
  guess: {kind: borrowed, model: pt, column: guess}
  paradigm: {kind: borrowed, model: pt, column: paradigm}

model:
  min_count: 3
  templates+:
    - guess_0 guess.known_0
    - paradigm_0 case_0
    - paradigm_0 paradigm.verb.inflection_0
  encoder: {columns: [lower_tags], size: 128, lstm_layers: 0, dropout: 0.1}
