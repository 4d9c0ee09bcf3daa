# Kepler's HMM Tagger (2005, section 6.1.1): each step adds P(word | tag), a bigram and a trigram
# by 0.4, 0.3 and 0.3, the fixed weights behind his 93.49 (section 7.2.2).
# A known word takes only the tags it was seen with; an unknown one, those of its longest suffix.
task: pos

model:
  family: hmm
  order: 2
  mixture: 0.4
  weights: [0, 0.3, 0.3]
  smoothing: fixed
  lexical_smoothing: 0
  open_tags: 10
  rare: null
  suffix_length: 15
  suffix_share: 0.55
  suffix_smoothing: 0
  relatives: false
  pruning: 1e-6
  beam: 0
  max_candidates: 20
