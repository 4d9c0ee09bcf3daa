# Parts of speech with a trigram hidden Markov model.
task: pos

model:
  family: hmm
  order: 2
  smoothing: em
  previous_label: 0.8
  next_label: 0.7
