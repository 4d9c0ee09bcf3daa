# Santos's set C4: C3 with plain ranges in place of its constrained terms.
extends: santos-base

model:
  templates+:
    - tag_-1 pos_0 word[-1;-20]
    - tag_-1 word_0 word[-1;-20]
    - tag_-1 tag_1 pos_0 word[-1;-20]
    - tag_-1 tag_1 word_0 word[-1;-20]
    - tag_-1 tag_1 tag_0 pos_0 word[-2;-20]
    - tag_-1 tag_1 tag_0 word_0 word[-2;-20]
