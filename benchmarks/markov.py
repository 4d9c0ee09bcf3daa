"""The HMM and the VLMC beside NLTK's TnT and hmmlearn: accuracy, tagging, counting, Baum-Welch.

    python -m benchmarks.markov [accuracy] [kepler] [tagging] [counting] [baum-welch]

Times are wall clock, and rivals take turns. Training is the whole call on sentences in memory, and
tagging goes from lists of words to lists of labels. Imports are out.
"""

from __future__ import annotations

import gc
import logging
import statistics
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from hmmlearn.hmm import CategoricalHMM
from nltk.tag.tnt import TnT

import etiqueta
from benchmarks.common import (
    POS_CORPORA,
    Tagged,
    accuracy,
    argument_parser,
    first_words,
    print_table,
    tagged_sentences,
    timed,
    words_of,
)
from etiqueta.features.column import Vocabulary
from etiqueta.models.hmm import HMM
from etiqueta.text.normalization import normalize

SYSTEMS = ("TnT", "pos-hmm", "pos-vlmc")
QUIET = {"enable_progress_bar": False}


def in_turns(calls: dict[str, Callable[[], object]]) -> dict[str, float]:
    """Each call's median seconds, of three rounds."""
    rounds = [{name: timed(call)[1] for name, call in calls.items()} for _ in range(3)]
    return {name: statistics.median(each[name] for each in rounds) for name in calls}


def train_tnt(sentences: Tagged) -> TnT:
    tagger = TnT(C=True)
    tagger.train(sentences)
    return tagger


class Benchmark:
    def __init__(self, arguments: Any) -> None:
        self.arguments = arguments
        self.names = arguments.only or list(POS_CORPORA)
        self.split, self.tagger = cache(self._split), cache(self._train)

    def _split(self, corpus: str, split: str) -> Tagged:
        sentences = tagged_sentences(self.arguments.corpora, corpus, split)
        gc.freeze()  # Or every collection would walk the corpora, on whoever's time.
        return sentences

    def _train(self, system: str, corpus: str) -> Any:
        train = self.split(corpus, "train")
        if system == "TnT":
            return train_tnt(train)
        return etiqueta.train(system, train, device=self.arguments.device, trainer=QUIET)

    def tag(self, system: str, corpus: str, sentences: list[list[str]]) -> list[list[str]]:
        tagger = self.tagger(system, corpus)
        if system != "TnT":
            return tagger.tag_batch(sentences)
        return [[label for _, label in sentence] for sentence in tagger.tagdata(sentences)]

    def _accuracy_table(self, title: str, systems: tuple[str, ...]) -> None:
        rows = []
        for corpus in self.names:
            gold = self.split(corpus, self.arguments.split)
            known = {word for sentence in self.split(corpus, "train") for word, _ in sentence}
            for system in systems:
                predicted = self.tag(system, corpus, words_of(gold))
                right: dict[bool, list[bool]] = {True: [], False: []}
                for labels, sentence in zip(predicted, gold, strict=True):
                    for label, (word, true) in zip(labels, sentence, strict=True):
                        right[word in known].append(label == true)
                apart = (100 * float(np.mean(right[is_known])) for is_known in (True, False))
                rows.append([corpus, system, accuracy(predicted, gold), *apart])
        header = ["corpus", "tagger", "all words", "known", "unknown"]
        print_table(f"{title}, {self.arguments.split} split (%)", header, rows)

    def accuracy(self) -> None:
        self._accuracy_table("Accuracy", SYSTEMS)

    def kepler(self) -> None:
        self._accuracy_table(
            "Kepler's taggers", ("kepler-hmm", "kepler-hmm-product", "kepler-vlmc")
        )

    def tagging(self) -> None:
        cases = [
            ("mac-morpho", "its test split, repeated", "mac-morpho", "test"),
            ("bosque", "its test split, repeated", "bosque", "test"),
            ("bosque", "Mac-Morpho, with no repeats", "mac-morpho", "train"),
        ]
        rows = []
        for corpus, description, *text in cases:
            if corpus not in self.names:
                continue
            sentences = first_words(words_of(self.split(*text)), self.arguments.words)
            for system in SYSTEMS:
                self.tagger(system, corpus)
            # A Markov tagger keeps nothing of the words that it has tagged, so no round is warmer.
            seconds = in_turns({s: partial(self.tag, s, corpus, sentences) for s in SYSTEMS})
            for system, taken in seconds.items():
                rows.append([corpus, description, system, taken, seconds["TnT"] / taken])
        header = ["model", "text", "tagger", "seconds", "× TnT"]
        print_table(f"Tagging {self.arguments.words:,} words", header, rows)

    def counting(self) -> None:
        corpus = "mac-morpho" if "mac-morpho" in self.names else self.names[0]
        self.split(corpus, "train")
        self.tagger("pos-hmm", corpus)  # Pays for the imports.
        seconds = in_turns({system: partial(self._train, system, corpus) for system in SYSTEMS})
        rows = [[system, taken, seconds["TnT"] / taken] for system, taken in seconds.items()]
        print_table(f"Training on {corpus}", ["tagger", "seconds", "× TnT"], rows)

    def baum_welch(self) -> None:
        """From one random model. The peer has no end state, so a state and a word stand in."""
        train = self.split("bosque", "train")
        sentences = [list(map(normalize, each)) for each in words_of(train)]
        labels = sorted({label for sentence in train for _, label in sentence})
        words = Vocabulary(sorted({word for each in sentences for word in each}))
        size, rng = len(labels), np.random.default_rng(0)
        start, moves = rng.dirichlet(np.ones(size)), rng.dirichlet(np.ones(size + 1), size)
        emitted = rng.dirichlet(np.ones(len(words)), size)
        codes = [[*(words.index[word] for word in each), len(words)] for each in sentences]
        symbols = np.concatenate(codes)[:, None]

        def ours(iterations: int) -> tuple[float, float]:
            parts = start, moves[:, :-1], emitted.T, moves[:, -1]
            model = HMM.from_probabilities(labels, words.strings, *parts).to(self.arguments.device)
            return timed(
                lambda: model.baum_welch(sentences, iterations=iterations, tolerance=0)[-1]
            )

        def peer(iterations: int) -> tuple[float, float]:
            # Scaling is several times quicker than hmmlearn's default, which works in logarithms.
            model = CategoricalHMM(
                size + 1,
                n_features=len(words) + 1,
                init_params="",
                n_iter=iterations,
                tol=0,
                implementation="scaling",
            )
            model.startprob_ = np.append(start, 0)
            model.transmat_ = np.vstack([moves, np.eye(1, size + 1, size)])
            model.emissionprob_ = np.pad(emitted, (0, 1))
            model.emissionprob_[-1, -1] = 1
            return timed(lambda: model.fit(symbols, list(map(len, codes))).monitor_.history[-1])

        logging.getLogger("hmmlearn").setLevel(logging.ERROR)
        rows = []
        for name, fit in {"hmmlearn": peer, "etiqueta": ours}.items():
            once = min(fit(1)[1] for _ in range(2))
            likelihood, taken = fit(11)
            rows.append([name, f"{likelihood:.1f}", once, (taken - once) / 10])
        header = ["", "last log-likelihood", "s, set-up and one", "s, each further", "× hmmlearn"]
        title = f"Baum-Welch iterations: {size} states, {sum(map(len, sentences)):,} words"
        print_table(title, header, [[*row, rows[0][-1] / row[-1]] for row in rows])


PARTS = ("accuracy", "kepler", "tagging", "counting", "baum-welch")


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--only", nargs="+", choices=POS_CORPORA, help="these corpora")
    parser.add_argument("--split", choices=("dev", "test"), default="test", help="to score on")
    parser.add_argument("--words", type=int, default=500_000, help="to time tagging on")
    arguments = parser.parse_args()
    for part in set(arguments.parts) - set(PARTS):
        parser.error(f"no part {part!r}")
    benchmark = Benchmark(arguments)
    for part in arguments.parts or PARTS:
        getattr(benchmark, part.replace("-", "_"))()


if __name__ == "__main__":
    main()
