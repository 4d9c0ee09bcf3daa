"""The figures for encoders that `benchmarks.shipped pt-large` does not give."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

import torch

import etiqueta
from benchmarks.common import argument_parser, peak_memory, print_table, timed
from benchmarks.entities import first_harem, per_cent
from etiqueta.encoders.cache import keeping_vectors
from etiqueta.formats import read_documents
from etiqueta.text.document import ENTITIES, NOUN_PHRASES, Document
from etiqueta.training.run.recipe import Recipe

SELECTIVE = ["PESSOA", "ORGANIZACAO", "LOCAL", "TEMPO", "VALOR"]


def train(recipe: str, given: Namespace, *corpora: Any, **changes: Any) -> etiqueta.Tagger:
    quiet = {"enable_progress_bar": False}
    return etiqueta.train(recipe, *corpora, device=given.device, trainer=quiet, **changes)


def bosque(given: Namespace, split: str) -> Path:
    return given.corpora / "bosque" / f"pt_bosque-ud-{split}.conllu"


def harem_with_dev(given: Namespace) -> tuple[list[Document], list[Document]]:
    """Every fourth document is held out: the official dev set has only eight."""
    paths = first_harem(given.corpora / "harem", "total")
    documents = [document for path in paths for document in read_documents(path)]
    return [each for at, each in enumerate(documents) if at % 4 != 1], documents[1::4]


@keeping_vectors()
def shipped(given: Namespace) -> None:
    rows = []
    for name in ("pt", given.model):
        nlp = etiqueta.load(name, given.device)
        mini = given.corpora / "harem" / "MiniHAREM-selective.json"
        entities = nlp.evaluate(mini, task=ENTITIES, categories=SELECTIVE)
        chunked = given.corpora / "bosque-np" / "test.conll"
        phrases = nlp.evaluate(chunked, task=NOUN_PHRASES, predict_inputs=True)
        rows.append([name, 100 * entities.f1, 100 * phrases.f1])
    print_table("F1", ["", "Mini HAREM selective", "noun phrases, predicted tags"], rows)


def bilstm(given: Namespace) -> None:
    pos = train("pos-bilstm", given, bosque(given, "train"), bosque(given, "dev"))
    rows = [["pos-bilstm, Bosque", 100 * pos.evaluate(bosque(given, "test")).accuracy]]
    folder = given.corpora / "harem"
    entities = train("ner-bilstm", given, first_harem(folder, "total"))
    f1 = entities.evaluate(folder / "MiniHAREM-total.json").f1
    print_table("Test splits", ["", "score"], [*rows, ["ner-bilstm, Mini HAREM total", 100 * f1]])


@keeping_vectors()
def ablation(given: Namespace) -> None:
    """Each row takes one more part away."""
    templates = Recipe.load("ner-transformer").model["templates"]
    no_grammar = {
        "model.templates": [each for each in templates if "tip" not in each],
        "model.encoder.columns": [],
    }
    no_features = no_grammar | {"model.templates": []}
    rows, (training, dev) = [], harem_with_dev(given)
    for name, changes in {
        "ner-transformer": {},
        "without the grammar": no_grammar,
        "and without sparse features": no_features,
        "and without learned transitions": no_features | {"model.learning_rate": 0},
    }.items():
        tagger = train("ner-transformer", given, training, model={"epochs": 8}, **changes)
        rows.append([name, *per_cent(tagger.evaluate(dev))])
        print_table("First HAREM, held-out quarter", ["", "P", "R", "F1"], rows)


@keeping_vectors()
def tuning(given: Namespace) -> None:
    """Small enough for a CPU: two layers under a linear head, on a part of Bosque."""
    training = list(read_documents(bosque(given, "train")))[::10]
    dev = list(read_documents(bosque(given, "dev")))[::5]
    encoder = {"layers": 2, "pooled_layers": 1, "lstm_layers": 0, "columns": [], "overlap": 4}
    model = {"templates": [], "epochs": 2, "encoder": encoder | {"tuning_rate": 2e-4}}
    rows = []
    for layers in (0, 2):
        tuned = {"model.encoder.tuned_layers": layers}
        tagger = train("pos-transformer", given, training, model=model, **tuned)
        rows.append([layers, 100 * tagger.evaluate(dev).accuracy])
    words = [f"{sum(len(each.starts) for each in part):,}" for part in (training, dev)]
    print_table("{} words to train on, {} of dev".format(*words), ["tuned layers", "UPOS"], rows)


def speed(given: Namespace) -> None:
    """Raw text to documents with every task, once the model is open. Nothing is cached."""
    nlp = etiqueta.load(given.model, given.device)
    texts = [document.text for document in read_documents(bosque(given, "dev"))][: given.documents]
    opening = timed(lambda: nlp("O gato dorme."))[1]
    documents, seconds = timed(lambda: list(nlp.pipe(texts)))
    words = sum(len(document.starts) for document in documents)
    sentences = [each.text for document in documents for each in document.sentences][:50]
    each = timed(lambda: list(map(nlp, sentences)))[1] / len(sentences)
    print_table(
        f"{given.model} on {words:,} words, {torch.get_num_threads()} threads",
        ["words/s", "seconds for a sentence alone", "seconds to open the encoder", "peak GB"],
        [[round(words / seconds), each, opening, peak_memory()]],
    )


PARTS = {part.__name__: part for part in (shipped, bilstm, ablation, tuning, speed)}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--model", default="pt-large")
    parser.add_argument("--documents", type=int, default=100, help="how many `speed` tags")
    given = parser.parse_args()
    for name in given.parts:
        PARTS[name](given)


if __name__ == "__main__":
    main()
