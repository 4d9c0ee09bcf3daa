# Parts of speech with a linear-chain CRF.
task: pos
patience: 3

columns:
  tags: {kind: ambiguity, of: word}
  lower_tags: {kind: ambiguity, of: norm}

model:
  family: crf
  margin: 3
  dropout: 0.2
  l2: 0.2
  temperature: 1.6
  prune: 0.05
  templates:
    # The word itself
    - word_0
    - norm_0
    - shape_0
    - prefix1_0
    - prefix2_0
    - prefix3_0
    - suffix1_0
    - suffix2_0
    - suffix3_0
    - suffix4_0
    - suffix5_0
    - ending_0 case_0
    - clitic_0
    - tags_0
    - lower_tags_0 case_0
    # Its neighbours
    - norm_-2
    - norm_-1
    - norm_1
    - norm_2
    - suffix3_-1
    - suffix3_1
    - shape_-1
    - shape_1
    - lower_tags_-1
    - lower_tags_1
    - lower_tags_2
    # Conjunctions. Each costs a look-up for every word, where the above cost one for every type.
    - norm_-1 norm_0
    - norm_0 norm_1
    - norm_-2 norm_-1 norm_0
    - norm_0 ending_1
    - ending_0 ending_1
    - case_-1 case_0 case_1
    - case_-2 norm_-1 case_0
    - case_0 norm_1 case_2
    # The neighbours' usual tags stand in for a longer chain than first order
    - norm_0 lower_tags.top_-1
    - norm_0 lower_tags.top_1
    - lower_tags.top_-1 lower_tags_0 lower_tags.top_1
    - lower_tags.top_0 norm_-1
    - lower_tags.top_0 norm_1
    - lower_tags.top_-2 lower_tags.top_-1 lower_tags_0
    - lower_tags_0 lower_tags.top_1 lower_tags.top_2
