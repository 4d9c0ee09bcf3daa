"""Raw Portuguese text to words and sentences."""

from etiqueta.text.tokenizer.tokenizer import Tokenizer

__all__ = ["Tokenizer"]
