# The entities of `pt`: ner-crf-lg, made to find names with no capitals to go by.
extends: ner-crf-lg

data:
  augment: {lower: 0.3, upper: 0.1, title: 0.05, unaccented: 0.05, lower_unaccented: 0.1}

columns:
  pos: {model: pt}
  guess: {kind: borrowed, model: pt, column: guess}
  usage: {kind: borrowed, model: pt, column: usage}
  company: {kind: borrowed, model: pt, column: company}
  casing: {kind: casing}

model:
  epochs: 8
  min_count: 4
  prune: 0.05
  templates+:
    - unaccented_0
    - company.lower32_0
    - company.lower256_0
    - company.lower256_-1
    - company.lower256_1
    - casing_0 pos_0
    - casing_0 usage_0
    - casing_0 guess_0 guess.known_0
    - casing.style_0 company.lower256_0
    - casing.style_0 tip_0
    - casing.style_0 pos_-1 pos_0 pos_1
    - usage.top_-1 usage.top_0 usage.top_1
    - norm_0 norm_1
    - norm_-2 norm_-1 pos_0
