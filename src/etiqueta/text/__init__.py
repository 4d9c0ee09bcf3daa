"""Documents, spans, tag schemes and the tokenizer. Nothing here imports torch."""
