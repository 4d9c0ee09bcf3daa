# Noun phrases, or any chunks, with transformation rules over words and parts of speech.
# Tests name the tags of UPOS, Mac-Morpho and the Penn Treebank; other tag sets do without them.
task: noun_phrases

data:
  scheme: iob1

columns:
  pos: {kind: tagger, recipe: pos-hmm, fallback: pt}
  lemma: {kind: lemma}

model:
  family: tbl
  initial:
    - lemma[0;0](pos={ADP,PREP,IN,TO})
    - pos_0
  templates:
    - each: [tag_0, tag_-1 tag_0, tag_0 tag_1, tag_-1 tag_0 tag_1]
      with:
        - pos_0
        - pos_-1 pos_0
        - pos_0 pos_1
        - pos_-1 pos_0 pos_1
        - pos_-2 pos_-1 pos_0
        - pos_0 pos_1 pos_2
        - lemma_0
        - lemma_0 pos_0
        - pos_-1 lemma_0
        - lemma_0 pos_1
        - lemma_-1 pos_0
        - pos_0 lemma_1
        - lemma_-1 lemma_0
        - lemma_0 lemma_1
