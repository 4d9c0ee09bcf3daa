# Kepler's HMM Tagger with the product of his equation 6.1 in the place of his sum: P(word | tag)
# times the mean of the bigram and the trigram. He did not run this one.
extends: kepler-hmm

model:
  mixture: null
