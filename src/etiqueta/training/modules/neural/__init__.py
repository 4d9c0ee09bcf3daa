"""Learning a CRF together with its neural encoder."""
