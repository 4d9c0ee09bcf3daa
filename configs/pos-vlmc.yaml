# Parts of speech with a variable-length Markov chain.
task: pos

model:
  family: vlmc
  smoothing: em
  previous_label: 0.8
  next_label: 0.7
