# Santos's set C1: the 100 templates of Ramshaw and Marcus.
extends: santos-base

model:
  templates+:
    - each: [tag_0, tag_-1 tag_0, tag_0 tag_1, tag_-2 tag_-1, tag_1 tag_2]
      with: ["pos[-1;-3]", "pos[1;3]", "word[-1;-3]", "word[1;3]"]
