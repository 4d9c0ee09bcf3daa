"""`pt` beside spaCy's efficiency configuration, trained here on the same corpora and tasks.

Both are scored by the same code: on Bosque's own words, and on Mini HAREM's raw text. They take
turns on one thread. A corpus is timed from loading the model to the last document, with nothing
written; single sentences are timed after one to warm up. The trained peer is kept in `--cache`.
"""

from __future__ import annotations

import json
import statistics
import sys
import tempfile
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

import etiqueta
from benchmarks.checkouts import THIS_CHECKOUT, run_side, time_checkout, write_sentences
from benchmarks.common import argument_parser, print_table, write_text
from checkpoints.pt_corpora import bosque, tweets
from etiqueta.formats import read_documents
from etiqueta.tagging.batching import split_document
from etiqueta.text.document import ENTITIES, FEATS, LEMMA, NOUN_PHRASES, POS, WORD, Document
from etiqueta.text.schemes import label_chunks
from etiqueta.text.tokenizer import Tokenizer

Record = dict[str, Any]
EXAMPLE_WORDS = 100
"""spaCy learns from runs of sentences of about this size, which gives it many steps an epoch."""


def with_phrases(corpora: Path, split: str) -> list[Document]:
    """Bosque with the labels of bosque-np, which has the same words in the same order."""
    phrases = read_documents(corpora / "bosque-np" / f"{split}.conll")
    labels = chain.from_iterable([*each.columns.values()][-1] for each in phrases)
    documents = bosque(corpora, split)
    for document in documents:
        document.columns[NOUN_PHRASES] = list(islice(labels, len(document.starts)))
    return documents


def word_record(document: Document, names: Sequence[str]) -> Record:
    spaces = [end != start for end, start in zip(document.ends, document.starts[1:], strict=False)]
    columns = {name: document.columns[name] for name in (WORD, *names)}
    return {**columns, "spaces": [*spaces, True], "lengths": document.lengths}


def entity_record(document: Document, start: int, end: int) -> Record:
    inside = (span for span in document.entities if start <= span.start and span.end <= end)
    spans = [(span.start - start, span.end - start, span.label) for span in inside]
    return {"text": document.text[start:end], ENTITIES: spans}


def training_set(corpora: Path) -> dict[str, list[Record]]:
    def runs(documents: list[Document]) -> Iterator[Document]:
        return (run for each in documents for run in split_document(each, EXAMPLE_WORDS))

    tasks = [POS, FEATS, LEMMA, NOUN_PHRASES]
    words = [word_record(run, tasks) for run in runs(with_phrases(corpora, "train"))]
    words += [word_record(run, [POS]) for run in runs(tweets(corpora))]
    harem = [corpora / "harem" / f"FirstHAREM-total-{split}.json" for split in ("train", "dev")]
    tokenizer = Tokenizer()
    entities = [
        entity_record(document, run.starts[0], run.ends[-1])
        for document in read_documents(harem)
        for run in runs([tokenizer(document.text)])
    ]
    return {"words": words, ENTITIES: entities}


def held_out_set(corpora: Path) -> dict[str, list[Record]]:
    tasks = [POS, FEATS, LEMMA, NOUN_PHRASES]
    mini = read_documents(corpora / "harem" / "MiniHAREM-total.json")
    return {
        "words": [word_record(each, tasks) for each in with_phrases(corpora, "test")],
        ENTITIES: [entity_record(each, 0, len(each.text)) for each in mini],
    }


def our_answers(model: str, gold: dict[str, list[Record]]) -> dict[str, list[Any]]:
    nlp = etiqueta.load(model, "cpu")
    given = (Document.from_columns({WORD: each[WORD]}, each["lengths"]) for each in gold["words"])
    found = nlp.pipe((each["text"] for each in gold[ENTITIES]), confidence=False)
    return {
        "words": [each.columns for each in nlp.pipe(given, confidence=False)],
        ENTITIES: [[(s.start, s.end, s.label) for s in each.entities] for each in found],
    }


def scores(answers: dict[str, list[Any]], gold: dict[str, list[Record]]) -> list[float | str]:
    def column(records: list[Record], name: str) -> list[str]:
        return [label for record in records for label in record.get(name, ())]

    def f1(ours: set[Any], theirs: set[Any]) -> float:
        return 200 * len(ours & theirs) / (len(ours) + len(theirs))

    row: list[float | str] = []
    both = answers["words"], gold["words"]
    for name in (POS, FEATS, LEMMA):
        ours, theirs = (column(each, name) for each in both)
        row.append(100 * statistics.fmean(map(str.__eq__, ours, theirs)) if ours else "none")
    lengths = [length for record in gold["words"] for length in record["lengths"]]
    row.append(f1(*(set(label_chunks(column(x, NOUN_PHRASES), lengths).triples()) for x in both)))
    spans = answers[ENTITIES], [record[ENTITIES] for record in gold[ENTITIES]]
    return [*row, f1(*({(n, *span) for n, one in enumerate(x) for span in one} for x in spans))]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--model", default="pt")
    parser.add_argument("--python", default=sys.executable, help="an interpreter that has spaCy")
    parser.add_argument("--cache", type=Path, default=Path.home() / ".cache" / "etiqueta" / "spacy")
    parser.add_argument("--minutes", type=float, default=12, help="of CPU time, to train spaCy")
    parser.add_argument("--words", type=int, default=200_000)
    parser.add_argument("--sentences", type=int, default=300)
    parser.add_argument("--repeats", type=int, default=3, help="0 only trains and scores")
    arguments = parser.parse_args()
    cache, corpora, model = arguments.cache, arguments.corpora, arguments.model

    def spacy(step: str, *more: object) -> Any:
        return run_side(arguments.python, "spacy_side.py", step, cache, *more)

    if not (record := cache / "training.json").exists():
        cache.mkdir(parents=True, exist_ok=True)
        (cache / "train.json").write_text(json.dumps(training_set(corpora)), "utf-8")
        record.write_text(json.dumps(spacy("train", arguments.minutes)))
    gold = held_out_set(corpora)
    (cache / "test.json").write_text(json.dumps(gold), "utf-8")
    training = ", ".join(f"{n:.1f} {name}" for name, n in json.loads(record.read_text()).items())
    print_table(
        f"Accuracy; spaCy's training: {training}",
        ["system", "UPOS", "features", "lemmas", "noun phrases F1", "Mini HAREM F1"],
        [
            [model, *scores(our_answers(model, gold), gold)],
            ["spaCy", *scores(spacy("predict"), gold)],
        ],
    )
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        text, lines = Path(folder, "text.txt"), Path(folder, "lines.txt")
        write_text(corpora, arguments.words, text)
        write_sentences(corpora, arguments.sentences, lines)
        for name, step, path in [
            (f"{arguments.words:,} words through pipe", "corpus", text),
            (f"{arguments.sentences} sentences, one at a time", "sentences", lines),
        ][: 2 * arguments.repeats]:
            turns = [
                (time_checkout(THIS_CHECKOUT, step, model, path), spacy(step, path)["seconds"])
                for _ in range(arguments.repeats)
            ]
            ours, theirs = map(statistics.median, zip(*turns, strict=True))
            rows.append([name, ours, theirs, f"{theirs / ours:.1f}×"])
    print_table(f"Seconds, median of {arguments.repeats}", ["job", model, "spaCy", "ratio"], rows)


if __name__ == "__main__":
    main()
