"""Reading and writing corpora, texts and tables."""
