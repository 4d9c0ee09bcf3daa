"""Neural encoders: from the words of a frame to a vector, and then a score, for each."""
