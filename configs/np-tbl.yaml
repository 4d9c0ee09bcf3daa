# Noun phrases, or any chunks, with transformation rules over words and parts of speech.
# Tests name the tags of UPOS, Mac-Morpho and the Penn Treebank; other tag sets do without them.
task: noun_phrases

data:
  scheme: iob1

columns:
  pos: {kind: tagger, recipe: pos-hmm, fallback: pt}
  lexeme: {kind: lemma}

model:
  family: tbl
  min_accuracy: 0.7
  initial:
    - lexeme[0;0](pos={ADP,PREP,IN,TO})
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
        - lexeme_0
        - lexeme_0 pos_0
        - pos_-1 lexeme_0
        - lexeme_0 pos_1
        - lexeme_-1 pos_0
        - pos_0 lexeme_1
        - lexeme_-1 lexeme_0
        - lexeme_0 lexeme_1
    # What lies just outside the phrase
    - tag_-1 tag_0 pos_0 pos[-1;-20](tag=O)
    - tag_-1 tag_0 pos_0 pos[1;20](tag=O)
    # Where a preposition attaches: the verb, noun and preposition before it, and its own noun
    - each:
        - tag_-1 tag_0 pos[0;0](pos={ADP,PREP,IN,TO})
        - tag_-1 tag_0 lexeme[0;0](pos={ADP,PREP,IN,TO})
      with:
        - lexeme[-1;-20](pos={VERB,AUX,V,VB,VBD,VBG,VBN,VBP,VBZ})
        - lexeme[-1;-20](tag=O)
    - each: tag_-1 tag_0 lexeme[0;0](pos={ADP,PREP,IN,TO})
      with:
        - pos[-1;-20](tag=O)
        - lexeme[-1;-6](pos={NOUN,N,NN,NNS})
        - lexeme[1;4](pos={NOUN,N,NN,NNS})
        - lexeme[-1;-10](pos={ADP,PREP,IN,TO})
