# `pos-crf` with the features of crfsuite_peer.py in the place of its own.
extends: pos-crf

columns:
  tags: null
  lower_tags: null

model:
  min_count: 1
  templates: [
    lower_-2, lower_-1, lower_0, lower_1, lower_2,
    shape_-2, shape_-1, shape_0, shape_1, shape_2,
    lower_-1 lower_0, lower_0 lower_1,
    prefix1_0, prefix2_0, prefix3_0,
    suffix1_0, suffix2_0, suffix3_0, suffix4_0,
  ]
