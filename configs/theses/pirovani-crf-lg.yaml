# Pirovani's CRF+LG: her 18 features, with the IO label from our grammar in the place of hers.
extends: pirovani-crf

columns:
  tip: {kind: grammar, grammar: harem}

model:
  templates+: [tip.category_0]
