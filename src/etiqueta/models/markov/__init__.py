"""What the HMM and the VLMC share: a lexicon, a context tree and a search over both."""
