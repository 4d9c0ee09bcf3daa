"""How a Markov tagger reads its words: the part of a recipe that the model file keeps."""

from __future__ import annotations

from dataclasses import dataclass, field

from etiqueta.options import at_least
from etiqueta.text.document import WORD


@dataclass(frozen=True)
class EmissionOptions:
    observe: list[str] | dict[str, float] = field(default_factory=lambda: [WORD])
    """The columns or templates that a label emits, independently. A mapping weighs each."""
    lexical_smoothing: float = at_least(0, 0.3, at_most=1e6)
    """How many occurrences the guess from a word's spelling is worth. 0 trusts only its counts."""
    previous_label: float = at_least(0, 0.0, at_most=10)
    """How much a word depends on the label before its own. 1 gives P(word | previous, label)."""
    next_label: float = at_least(0, 0.0, at_most=10)
    """How much a word depends on the label after its own."""
    neighbour_smoothing: float = at_least(0.001, 3.0, at_most=1e6)
    """Smoothing for P(word | label, neighbouring label).

    Higher values need more occurrences before a word's own counts are trusted.
    """
    open_tags: int = at_least(0, 10)
    """A tag seen with fewer distinct words is closed: unknown words do not take it."""
    rare: int | None = at_least(1, 10)
    """Unknown words are guessed from words seen at most this often; null for all words."""
    suffix_length: int = at_least(0, 6, at_most=30)
    """The most letters of a suffix that the guess about an unknown word reads."""
    suffix_share: float = at_least(0, 1.0, at_most=1)
    """The share of a word, from its end, that goes into the suffix tree."""
    suffix_smoothing: float = at_least(0, 6.0, at_most=1e6)
    """How many words a shorter suffix is worth; 0 uses the longest known suffix alone."""
    relatives: bool = True
    """Whether a word also learns from its lower-case form and from words that begin like it."""
    pruning: float = at_least(0, 0.002, at_most=1)
    """A label is a word's candidate if it is at least this share as likely as its best one."""
    beam: float = at_least(0, 0.03, at_most=0.1)
    """Tagging drops a candidate less probable than this, given the word on each side of it."""
    max_candidates: int = at_least(1, 8)
    """The most candidate labels of a word."""

    @property
    def observed(self) -> dict[str, float]:
        """Each observation's weight."""
        if isinstance(self.observe, dict):
            return {text: weight for text, weight in self.observe.items() if weight}
        return dict.fromkeys(self.observe, 1.0)

    @property
    def has_neighbours(self) -> bool:
        return bool(self.previous_label or self.next_label)
