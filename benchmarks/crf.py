"""`pos-crf` beside python-crfsuite: accuracy, training time, tagging speed and peak memory.

`pos-crf` has more features than the peer, so it also runs with only the peer's.

Each training runs in its own process, from sentences in memory to a model on disk, with feature
extraction and without imports or a dev set. Peak memory is that process's, imports and corpus
included.

Tagging is one `tag_batch` of 500,000 words, strings in and labels out, after a short warm-up on
other sentences. One text is the corpus's own training set, repeated as needed; for the Bosque
model the other is Mac-Morpho's, which does not repeat and is full of words that it never saw.
"""

from __future__ import annotations

import statistics
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import crfsuite_peer
from benchmarks.common import (
    accuracy,
    argument_parser,
    first_words,
    in_own_process,
    peak_memory,
    print_table,
    tagged_sentences,
    timed,
    words_of,
)

ROUNDS = 3
NAMES = {
    "ours": "etiqueta",
    "ap": "CRFsuite, averaged perceptron",
    "same": "etiqueta, CRFsuite's features",
    "lbfgs": "CRFsuite, L-BFGS",
}
RECIPES = {"ours": "pos-crf", "same": str(Path(__file__).with_name("crfsuite_features.yaml"))}


class Run(NamedTuple):
    corpora: Path
    corpus: str
    system: str
    device: str
    model: Path


def train(run: Run, epochs: int | None = None) -> tuple[float, float]:
    """Seconds, and GB."""
    sentences = tagged_sentences(run.corpora, run.corpus, "train")
    if run.system not in RECIPES:
        return timed(lambda: crfsuite_peer.train(sentences, run.system, run.model))[
            1
        ], peak_memory()
    from etiqueta import train as learn

    trainer = {"enable_progress_bar": False} | ({"max_epochs": epochs} if epochs else {})
    recipe = RECIPES[run.system]
    _, seconds = timed(
        lambda: learn(recipe, sentences, device=run.device, trainer=trainer).save(run.model)
    )
    return seconds, peak_memory()


def load(run: Run) -> Any:
    import etiqueta

    return (
        etiqueta.load(run.model, run.device)
        if run.system in RECIPES
        else crfsuite_peer.Tagger(run.model)
    )


def score(run: Run, split: str) -> float:
    gold = tagged_sentences(run.corpora, run.corpus, split)
    return accuracy(load(run).tag_batch(words_of(gold)), gold)


def words_per_second(runs: list[Run], text: list[Any]) -> list[float]:
    """For each run, the median of newly loaded models. They take turns, as a machine drifts."""
    corpora, corpus = runs[0][:2]
    warm_up = first_words(words_of(tagged_sentences(corpora, corpus, "dev")), 10_000)
    times: dict[Run, list[float]] = {run: [] for run in runs}
    for run in [runs[0], *runs, runs[0]] * ROUNDS:
        tagger = load(run)
        tagger.tag_batch(warm_up)
        times[run].append(timed(partial(tagger.tag_batch, text))[1])
    return [sum(map(len, text)) / statistics.median(each) for each in times.values()]


def time_to_match(ours: Run, peer: Run, peer_seconds: float) -> None:
    """Train for more and more epochs, until dev accuracy reaches the peer's."""
    target, rows = score(peer, "dev"), []
    for epochs in range(1, 11):
        seconds, _ = in_own_process(train, ours, epochs)
        rows.append([epochs, score(ours, "dev"), seconds, f"{peer_seconds / seconds:.1f}×"])
        if rows[-1][1] >= target:
            break
    title = f"{ours.corpus}: up to the perceptron's dev accuracy, {target:.2f}"
    print_table(title, ["epochs", "dev accuracy", "training (s)", "faster"], rows)


def decoding_alone(ours: Run, peer: Run, text: list[Any]) -> None:
    """Weights summed over prepared features, then Viterbi.

    CRFsuite's prepared items still hold strings, which it must look up; ours are row numbers.
    """
    import pycrfsuite
    from torch.nn.functional import embedding_bag

    from etiqueta.features.frame import Frame
    from etiqueta.ops.viterbi import viterbi

    tagger, other = load(ours), load(peer).model
    model = tagger.model
    frame = Frame.from_sentences({"word": text}, tagger.device).with_sources(
        tagger.sources_of(tagger.stage)
    )
    rows = model.features.rows(frame)
    items = [pycrfsuite.ItemSequence(crfsuite_peer.features(words)) for words in text]

    def decode() -> list[int]:
        emissions = embedding_bag(rows, model.weights, mode="sum").add_(model.bias)
        return viterbi(emissions, model.moves, frame.offsets).tolist()

    decode()  # Loads the kernel.
    (_, seconds), (_, theirs) = timed(decode), timed(lambda: list(map(other.tag, items)))
    row = [seconds, theirs, f"{theirs / seconds:.1f}×"]
    print_table(f"{ours.corpus}: decoding alone", ["etiqueta (s)", "CRFsuite (s)", "faster"], [row])


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--only", choices=["bosque", "mac-morpho"])
    parser.add_argument(
        "--slow", action="store_true", help="L-BFGS on Mac-Morpho too: half an hour"
    )
    arguments = parser.parse_args()
    texts = {
        name: first_words(words_of(tagged_sentences(arguments.corpora, name, "train")), 500_000)
        for name in ("bosque", "mac-morpho")
    }
    for corpus in [arguments.only] if arguments.only else ["bosque", "mac-morpho"]:
        systems = list(NAMES) if corpus == "bosque" or arguments.slow else ["ours", "ap", "same"]
        with tempfile.TemporaryDirectory() as folder:
            runs = [
                Run(arguments.corpora, corpus, s, arguments.device, Path(folder, s))
                for s in systems
            ]
            costs = [in_own_process(train, run) for run in runs]
            rows = [
                [
                    NAMES[run.system],
                    score(run, "test"),
                    seconds,
                    f"{seconds / costs[0][0]:.1f}×",
                    memory,
                ]
                for run, (seconds, memory) in zip(runs, costs, strict=True)
            ]
            print_table(
                corpus, ["system", "test accuracy", "training (s)", "of ours", "peak GB"], rows
            )
            rows = []
            for name in dict.fromkeys([corpus, "mac-morpho"]):
                speeds = words_per_second(runs, texts[name])
                rows.append([name, *(f"{each:,.0f} ({each / speeds[1]:.1f}×)" for each in speeds)])
            print_table(
                f"{corpus}: words a second, against the perceptron's",
                ["text", *map(NAMES.get, systems)],
                rows,
            )
            if corpus == "bosque":
                decoding_alone(runs[0], runs[1], texts["mac-morpho"])
            else:
                time_to_match(runs[0], runs[1], costs[1][0])


if __name__ == "__main__":
    main()
