# Santos's set C2: C1 with its ranges widened to six words, and 24 templates that reach eight.
extends: santos-base

model:
  templates+:
    - each: [tag_0, tag_-1 tag_0, tag_0 tag_1, tag_-2 tag_-1, tag_1 tag_2]
      with: ["pos[-1;-6]", "pos[1;6]", "word[-1;-6]", "word[1;6]"]
    - each: [tag_-1 tag_0 word_0, tag_-1 tag_0 pos_0]
      with: [word_-3, word_-4, word_-5, word_-6, word_-7, word_-8,
             word_3, word_4, word_5, word_6, word_7, word_8]
