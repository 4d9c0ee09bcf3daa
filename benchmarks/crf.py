"""`pos-crf` beside python-crfsuite: accuracy, training time, peak memory and tagging speed.

`pos-crf` has more features than the peer, so on Bosque it also runs with only the peer's. Each
training runs in its own process, and the models that were timed are the ones that are scored.
"""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import crfsuite_peer
from benchmarks.common import (
    QUIET,
    accuracy,
    argument_parser,
    first_words,
    in_own_process,
    in_turns,
    peak_memory,
    print_table,
    tagged_sentences,
    timed,
    words_of,
)

NAMES = {"peer": "CRFsuite", "ours": "`pos-crf`", "same": "our CRF with CRFsuite's features"}
RECIPES = {"ours": "pos-crf", "same": str(Path(__file__).with_name("crfsuite_features.yaml"))}
CORPORA = {"bosque": ("Bosque", [*NAMES]), "mac-morpho": ("Mac-Morpho", ["peer", "ours"])}


class Run(NamedTuple):
    corpora: Path
    corpus: str
    system: str
    device: str
    model: Path


def train(run: Run) -> tuple[float, float]:
    """Seconds, and GB."""
    sentences = tagged_sentences(run.corpora, run.corpus, "train")
    if run.system not in RECIPES:
        return timed(lambda: crfsuite_peer.train(sentences, run.model))[1], peak_memory()
    from etiqueta import train as learn  # Before the clock starts, and never in the peer's memory.

    job = partial(learn, RECIPES[run.system], sentences, device=run.device, trainer=QUIET)
    return timed(lambda: job().save(run.model))[1], peak_memory()


def load(run: Run) -> Any:
    from etiqueta import load

    return load(run.model, run.device) if run.system in RECIPES else crfsuite_peer.Tagger(run.model)


def tagging_seconds(run: Run, warm_up: list[Any], text: list[Any]) -> float:
    """Of a newly loaded model, which has met few of the words."""
    tagger = load(run)
    tagger.tag_batch(warm_up)
    return timed(partial(tagger.tag_batch, text))[1]


def tagging_rows(runs: list[Run], size: int) -> list[list[object]]:
    warm_up, text = (
        first_words(words_of(tagged_sentences(runs[0].corpora, corpus, split)), words)
        for corpus, split, words in [("bosque", "dev", 10_000), ("mac-morpho", "train", size)]
    )
    seconds = in_turns([partial(tagging_seconds, run, warm_up, text) for run in runs], 3)
    return [
        [NAMES[run.system], f"{sum(map(len, text)) / each:,.0f}", f"{seconds[0] / each:.1f}×"]
        for run, each in zip(runs, seconds, strict=True)
    ]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=CORPORA, default=list(CORPORA))
    parser.add_argument("--split", default="test", choices=["dev", "test"], help="to score on")
    parser.add_argument("--words", type=int, default=500_000, help="to time tagging on")
    given = parser.parse_args()
    scores, costs = [], []
    for corpus in given.only:
        title, systems = CORPORA[corpus]
        gold = tagged_sentences(given.corpora, corpus, given.split)
        with tempfile.TemporaryDirectory() as folder:
            runs = [Run(given.corpora, corpus, s, given.device, Path(folder, s)) for s in systems]
            taken = [in_own_process(train, run) for run in runs]
            for run, (seconds, memory) in zip(runs, taken, strict=True):
                row = [title, NAMES[run.system]]
                scores.append([*row, accuracy(load(run).tag_batch(words_of(gold)), gold)])
                costs.append([*row, seconds, f"{taken[0][0] / seconds:.1f}×", memory])
            if corpus == "bosque":
                header = [f"tagging {given.words:,} words", "words/s", "ratio"]
                print_table("crf-tagging", header, tagging_rows(runs, given.words), given.write)
    print_table("crf-scores", ["corpus", "system", "accuracy"], scores, given.write)
    header = ["corpus", "system", "training, s", "ratio", "peak GB"]
    print_table("crf-training", header, costs, given.write)


if __name__ == "__main__":
    main()
