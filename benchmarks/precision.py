"""The speed of `pt-large` in each floating-point type, from raw text, with nothing cached."""

from __future__ import annotations

from argparse import Namespace
from statistics import fmean

import etiqueta
from benchmarks.common import (
    argument_parser,
    bosque,
    first_words,
    in_own_process,
    peak_memory,
    print_table,
    timed,
)
from etiqueta.text.document import POS

SENTENCES = 20


def measure(given: Namespace, precision: str) -> tuple[list[object], list[str]]:
    """A row of the table, and the parts of speech."""
    documents = bosque(given.corpora, "dev")
    count = len(first_words([each.starts for each in documents], given.words))
    nlp = etiqueta.load(given.model, given.device, precision=precision)
    nlp("O gato dorme.")  # Opens the encoder.
    tagged, seconds = timed(lambda: list(nlp.pipe(each.text for each in documents[:count])))
    tags = [tag for document in tagged for tag in document.columns[POS]]
    sentences = [each.text for document in documents[::-1] for each in document.sentences]
    alone = timed(lambda: list(map(nlp, sentences[:SENTENCES])))[1] / SENTENCES
    return [f"{len(tags) / seconds:,.0f}", f"{1000 * alone:.0f}", peak_memory()], tags


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--model", default="pt-large")
    parser.add_argument("--words", type=int, default=5000)
    given = parser.parse_args()
    results = {name: in_own_process(measure, given, name) for name in ("fp32", "bf16")}
    exact = results["fp32"][1]
    rows = [
        [f"`{name}`", *row, 100 * fmean(map(str.__eq__, tags, exact))]
        for name, (row, tags) in results.items()
    ]
    header = [f"{len(exact):,} words", "words/s", "ms for a sentence alone", "peak GB"]
    print_table("precision", [*header, "same UPOS as `fp32`"], rows, given.write)


if __name__ == "__main__":
    main()
