# Parts of speech with Brill's tagger: each word starts with its commonest tag, and rules correct it.
task: pos

columns:
  # The tags that a word took in training; `?` for an unknown word.
  tags: {kind: ambiguity, of: norm}

model:
  family: tbl
  initial: [word_0, suffix3_0 case_0, case_0]
  # Rules learn on first tags from the other folds, where rare words are unknown.
  initial_folds: 10
  templates:
    # The context, for any word, for words with the same possible tags, and for one word
    - each: [tag_0, tag_0 tags_0, tag_0 norm_0]
      with:
        - tag_-1
        - tag_1
        - tag_-1 tag_1
        - tag_-2 tag_-1
        - tag_1 tag_2
        - tag[-1;-2]
        - tag[1;2]
        - norm_-1
        - norm_1
    # Spelling, which is all that an unknown word has
    - each: tag_0 tags_0
      with:
        - suffix1_0
        - suffix2_0
        - suffix3_0
        - suffix4_0
        - prefix2_0
        - shape_0
        - case_0 tag_-1
        - case_0 tag_1
