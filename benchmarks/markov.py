"""The HMM and the VLMC beside NLTK's TnT: scores, and the times of training and tagging."""

from __future__ import annotations

import gc
from argparse import Namespace
from functools import partial
from itertools import chain
from statistics import fmean
from typing import Any

from nltk.tag.tnt import TnT

import etiqueta
from benchmarks.common import (
    QUIET,
    Tagged,
    argument_parser,
    first_words,
    in_turns,
    print_table,
    tagged_sentences,
    timed,
    words_of,
)

SYSTEMS = {"TnT": "TnT", "pos-hmm": "`pos-hmm`", "pos-vlmc": "`pos-vlmc`"}
CORPORA = {"mac-morpho": "Mac-Morpho", "bosque": "Bosque", "bosque-feats": "Bosque, UPOS+FEATS"}


def train(system: str, sentences: Tagged, device: str) -> Any:
    if system != "TnT":
        return etiqueta.train(system, sentences, device=device, trainer=QUIET)
    tagger = TnT(C=True)
    tagger.train(sentences)
    return tagger


def tag(tagger: Any, sentences: list[list[str]]) -> list[list[str]]:
    if not isinstance(tagger, TnT):
        return tagger.tag_batch(sentences)
    return [[label for _, label in sentence] for sentence in tagger.tagdata(sentences)]


def scores(given: Namespace) -> None:
    rows = {system: [name] for system, name in SYSTEMS.items()}
    for corpus in CORPORA:
        training, gold = (
            tagged_sentences(given.corpora, corpus, x) for x in ("train", given.split)
        )
        known = {word for word, _ in chain(*training)}
        for system, row in rows.items():
            found = chain(*tag(train(system, training, given.device), words_of(gold)))
            right: dict[bool, list[bool]] = {True: [], False: []}
            for label, (word, true) in zip(found, chain(*gold), strict=True):
                right[word in known].append(label == true)
            parts = right[True] + right[False], right[True], right[False]
            row.append(" / ".join(f"{100 * fmean(part):.2f}" for part in parts))
    print_table("markov-scores", ["tagger", *CORPORA.values()], list(rows.values()), given.write)


def times(given: Namespace) -> None:
    """A Markov tagger keeps nothing of the words that it has tagged, so no round is warmer."""
    large, small = (tagged_sentences(given.corpora, x, "train") for x in ("mac-morpho", "bosque"))
    training, text = (
        first_words(large, given.training_words),
        first_words(words_of(large), given.words),
    )
    gc.freeze()  # Or every collection would walk the corpora, on whoever's time.
    taggers = [train(system, small, given.device) for system in SYSTEMS]
    jobs = {
        f"training on {given.training_words:,} words": [
            partial(train, system, training, given.device) for system in SYSTEMS
        ],
        f"tagging {given.words:,} words": [partial(tag, tagger, text) for tagger in taggers],
    }
    rows = []
    for name, calls in jobs.items():
        peer, *ours = in_turns([lambda call=call: timed(call)[1] for call in calls], 3)
        rows.append([name, peer, *(f"{each:.2f} ({peer / each:.1f}×)" for each in ours)])
    print_table("markov-times", ["seconds", *SYSTEMS.values()], rows, given.write)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("part", choices=["scores", "times"])
    parser.add_argument("--split", choices=("dev", "test"), default="test", help="to score on")
    parser.add_argument("--training-words", type=int, default=1_000_000, help="to time training on")
    parser.add_argument("--words", type=int, default=500_000, help="to time tagging on")
    given = parser.parse_args()
    (scores if given.part == "scores" else times)(given)


if __name__ == "__main__":
    main()
