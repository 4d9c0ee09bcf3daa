"""Tag Portuguese text: parts of speech, named entities and noun phrases."""
