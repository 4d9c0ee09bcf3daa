"""Corpora on disk, and the batches that training reads from them."""
