# Kepler's VLMC Tagger (2005, section 6.1.2): P(word | tag) times an unsmoothed P(tag | context).
# A known word takes only the tags it was seen with; an unknown one, those of its longest suffix.
task: pos

model:
  family: vlmc
  order: 10
  density: 2
  smoothing: none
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
