"""What the name of a field or of a column says that it holds."""

from __future__ import annotations

import re

from etiqueta.text.caching import bounded_cache
from etiqueta.text.document import ENTITIES, LABEL, NOUN_PHRASES, POS

WORD_FIELDS = ("word", "words", "tokens", "forms", "palavras", "token")

_TAGS = r"(?:[ _-]?(?:tags?|labels?|tokens|ids))?"
_MEANINGS = {
    POS: rf"u?pos{_TAGS}",
    ENTITIES: rf"(?:ner|ne|entity|entities|entidades?){_TAGS}",
    NOUN_PHRASES: rf"(?:chunks?|np|noun_phrases){_TAGS}",
    "xpos": rf"xpos{_TAGS}",
    "lemma": r"lemm?as?",
    "feats": r"feats",
    LABEL: rf"tags?|labels?|etiquetas|r[óo]tulos|(?:bio|iob2?|bilou){_TAGS}",
}
NAMED_TASKS = frozenset(_MEANINGS) - {LABEL}


@bounded_cache
def meaning(name: str) -> str | None:
    """The column that a name stands for; `label` if it says only that it holds labels."""
    folded = str(name).strip().lower()
    return next((key for key, pattern in _MEANINGS.items() if re.fullmatch(pattern, folded)), None)
