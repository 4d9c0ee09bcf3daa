"""Time the shipped grammar on a million words, and loading a large DELA dictionary.

No installable peer reads these grammars, so the times are absolute. Each is of a grammar that has
matched nothing yet, unless it says otherwise, and includes cutting the text into units.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

from benchmarks.common import (
    argument_parser,
    first_words,
    print_table,
    tagged_sentences,
    timed,
    words_of,
)
from etiqueta.features.frame import Frame
from etiqueta.grammar import Dictionary, Grammar
from etiqueta.sources.local_grammar import GrammarTips
from etiqueta.tagging.storage import read_state, write_state

BATCH_SENTENCES = 2000


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--words", type=int, default=1_000_000)
    parser.add_argument("--grammar", default="harem", help="one that needs no POS or dictionary")
    parser.add_argument("--dictionary", type=Path, help="a DELA file whose loading to time")
    arguments = parser.parse_args()
    corpus = [
        words
        for split in ("train", "dev", "test")
        for words in words_of(tagged_sentences(arguments.corpora, "mac-morpho", split))
    ]
    sentences = first_words(corpus, arguments.words)
    text = "\n".join(map(" ".join, sentences))
    size = sum(map(len, sentences))
    frames = [
        Frame.from_sentences({"word": sentences[first : first + BATCH_SENTENCES]}, arguments.device)
        for first in range(0, len(sentences), BATCH_SENTENCES)
    ]

    grammar, compiling = timed(lambda: Grammar.load(arguments.grammar))
    matches, locating = timed(lambda: grammar.locate(text))
    _, again = timed(lambda: grammar.locate(text))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "grammar.safetensors"
        write_state(grammar.state(), path)
        stored = path.stat().st_size
        tips, restoring = timed(lambda: GrammarTips.from_state(read_state(path)))
    _, first = timed(lambda: tips.compute(Frame.from_sentences({"word": sentences[:1]})))
    _, labelling = timed(lambda: [tips.compute(frame) for frame in frames])

    rows: list[list[object]] = [
        ["read and compile", f"{compiling:.3f}", ""],
        [f"restore from a model file ({stored / 1000:.0f} kB)", f"{restoring:.3f}", ""],
        ["label a first sentence", f"{first:.3f}", ""],
        [f"locate ({len(matches):,} matches)", locating, f"{size / locating:,.0f}"],
        ["locate again, with the tables built", again, f"{size / again:,.0f}"],
        ["label a tagger's words", labelling, f"{size / labelling:,.0f}"],
    ]
    if arguments.dictionary:
        _, loading = timed(lambda: Dictionary.load(arguments.dictionary))
        rows.append([f"load {arguments.dictionary.name}", loading, ""])
    title = f"{grammar.name}, {len(grammar.graphs)} rules, on {size:,} words of Mac-Morpho"
    print_table(title, ["step", "seconds", "words/s"], rows)


if __name__ == "__main__":
    main()
