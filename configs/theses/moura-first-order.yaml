# Moura's simple model: his five classes emit POS tags. He counted, then ran Baum-Welch once.
task: entities

data:
  tokenizer: pt
  scheme: io
  rename:
    ORGANIZACAO: OUTRA
    OBRA: OUTRA
    ABSTRACCAO: OUTRA
    COISA: OUTRA
    ACONTECIMENTO: OUTRA
    OUTRO: OUTRA
    OBJECTO: OUTRA

columns:
  pos: {kind: tagger, recipe: pos-crf, fallback: pt}
  # His appendix B, which is for Mac-Morpho's tags, and the nearest universal tags.
  tag:
    kind: map
    column: pos
    values:
      ADV: [ADV-KS, ADV-KS-REL]
      ART: [DET]
      IN: [INTJ]
      KC: [CCONJ]
      KS: [SCONJ]
      N: [NOUN]
      NPROP: [PROPN]
      PREP: [ADP]
      PRONOME: [PRO-KS, PRO-KS-REL, PROADJ, PROPESS, PROSUB, PRON]
      VERBO: [V, VAUX, VERB, AUX]
      PONTUACAO: [PUNCT, ".", "...", "?", "!", ":", ",", ";"]
    words:
      DELIMITADOR: ['"', "'", "(", ")", "-", "/", "=", "[", "]", "`"]
      CUR: [R$, US$, $, €]

model:
  family: hmm
  order: 1
  observe: [tag]
  smoothing: none
  lexical_smoothing: 0
  baum_welch: {iterations: 1}
