# What Santos's four template sets share: his initial classifier, his lemmatised verbs, and the 80
# templates of Ramshaw and Marcus that have no range. Tests name both Mac-Morpho's tags and UPOS.
#
#   not lexicalised   --model.initial pos_0
#   without lemmas    --model.aliases.word word
task: noun_phrases

data:
  scheme: iob1

columns:
  pos: {kind: tagger, recipe: pos-hmm, fallback: pt}
  lexeme: {kind: lemma, lowercase: false}

model:
  family: tbl
  min_score: 2
  aliases: {word: lexeme}
  initial:
    - word[0;0](pos={PREP,ADP})
    - pos_0
  templates:
    - each: &tags [tag_0, tag_-1 tag_0, tag_0 tag_1, tag_-2 tag_-1, tag_1 tag_2]
      with:
        - pos_0
        - pos_-1
        - pos_1
        - pos_-1 pos_0
        - pos_0 pos_1
        - pos_-1 pos_1
        - pos_-2 pos_-1
        - pos_1 pos_2
    - each: *tags
      with:
        - word_0
        - word_-1
        - word_1
        - word_-1 word_0
        - word_0 word_1
        - word_-1 word_1
        - word_-2 word_-1
        - word_1 word_2
