# Moura's best system: pairs of labels emit pairs of POS tags.
extends: moura-first-order

model:
  order: 2
  paired: true
  baum_welch: {iterations: 0}
