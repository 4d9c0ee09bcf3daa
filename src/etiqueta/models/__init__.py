"""The four families, as modules that hold tensors and score a batch."""
