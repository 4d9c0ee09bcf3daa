"""spaCy's side of `benchmarks.spacy_peer`. It imports no etiqueta, so it needs only spaCy.

The components are those of `spacy init config --optimize efficiency`, with its optimiser and
batches. As in spaCy's own Portuguese pipelines, the entity recogniser has an encoder of its own and
the other components share one. Noun phrases are a tagger's IOB2 labels, which is the cheapest way.
"""

from __future__ import annotations

import json
import random
import sys
import time
from pathlib import Path
from typing import Any

import spacy
from spacy.cli.init_config import init_config
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import filter_spans, fix_random_seed, load_model_from_config, registry

WORD_COMPONENTS = ["morphologizer", "trainable_lemmatizer", "tagger", "senter"]
SHARE_OF_WORDS = 0.6
"""Of the training time; the entity recogniser, whose corpus is smaller, gets the rest."""


def word_example(nlp: Any, record: dict[str, Any]) -> Example:
    """Columns that a corpus lacks are left out, and spaCy then learns nothing from them."""
    names = {"pos": "pos", "feats": "morphs", "lemma": "lemmas", "noun_phrases": "tags"}
    gold = {key: record[name] for name, key in names.items() if name in record}
    if "morphs" in gold:
        gold["morphs"] = [each.strip("_") for each in gold["morphs"]]
    opens = [index == 0 for length in record["lengths"] for index in range(length)]
    given = {"words": record["word"], "spaces": record["spaces"]}
    return Example(Doc(nlp.vocab, **given), Doc(nlp.vocab, **given, **gold, sent_starts=opens))


def entity_example(nlp: Any, record: dict[str, Any]) -> Example:
    gold = nlp.make_doc(record["text"])
    spans = (gold.char_span(*each, alignment_mode="expand") for each in record["entities"])
    gold.ents = filter_spans([span for span in spans if span and span.text == span.text.strip()])
    return Example(nlp.make_doc(record["text"]), gold)


def fit(components: list[str], make: Any, records: list[Any], seconds: float) -> tuple[Any, float]:
    """A pipeline that has trained for `seconds` of CPU time, and the epochs that this made."""
    config = init_config(lang="pt", pipeline=components, optimize="efficiency")
    nlp = load_model_from_config(config, auto_fill=True)
    settings = nlp.config.interpolate()["training"]
    batcher = registry.resolve({"batcher": settings["batcher"]})["batcher"]
    examples = [make(nlp, record) for record in records]
    optimizer = nlp.initialize(lambda: examples)
    deadline, seen = time.process_time() + seconds, 0
    while True:
        random.shuffle(examples)
        for batch in batcher(examples):
            nlp.update(batch, drop=settings["dropout"], sgd=optimizer)
            optimizer.step_schedules()
            seen += len(batch)
            if time.process_time() > deadline:
                return nlp, seen / len(examples)


def train(folder: Path, minutes: str) -> dict[str, float]:
    fix_random_seed(0)
    corpora, seconds = json.loads((folder / "train.json").read_text("utf-8")), 60 * float(minutes)
    nlp, words = fit(WORD_COMPONENTS, word_example, corpora["words"], seconds * SHARE_OF_WORDS)
    names, entities = fit(
        ["ner"], entity_example, corpora["entities"], seconds * (1 - SHARE_OF_WORDS)
    )
    names.replace_listeners("tok2vec", "ner", ["model.tok2vec"])
    nlp.add_pipe("ner", source=names)
    nlp.to_disk(folder / "pipeline")
    return {"minutes": float(minutes), "word epochs": words, "entity epochs": entities}


def predict(folder: Path) -> dict[str, Any]:
    """The answers on the test sets, which the caller scores as it scores its own."""
    nlp = spacy.load(folder / "pipeline")
    corpora = json.loads((folder / "test.json").read_text("utf-8"))
    given = (Doc(nlp.vocab, each["word"], each["spaces"]) for each in corpora["words"])
    words = [
        {
            "pos": [word.pos_ for word in doc],
            "feats": [str(word.morph) or "_" for word in doc],
            "lemma": [word.lemma_ for word in doc],
            "noun_phrases": [word.tag_ for word in doc],
        }
        for doc in nlp.pipe(given, disable=["ner"])
    ]
    texts = (each["text"] for each in corpora["entities"])
    entities = [
        [(span.start_char, span.end_char, span.label_) for span in doc.ents]
        for doc in nlp.pipe(texts, disable=["tok2vec", *WORD_COMPONENTS])
    ]
    return {"words": words, "entities": entities}


def corpus(folder: Path, text: str) -> dict[str, float]:
    """From loading the pipeline to the last document. Nothing is written."""
    start = time.perf_counter()
    nlp = spacy.load(folder / "pipeline")
    for _ in nlp.pipe(Path(text).read_text("utf-8").strip().split("\n\n"), batch_size=64):
        pass
    return {"seconds": time.perf_counter() - start}


def sentences(folder: Path, text: str) -> dict[str, float]:
    nlp = spacy.load(folder / "pipeline")
    first, *lines = Path(text).read_text("utf-8").splitlines()
    nlp(first)
    start = time.perf_counter()
    for line in lines:
        nlp(line)
    return {"seconds": time.perf_counter() - start}


if __name__ == "__main__":
    step, folder, *more = sys.argv[1:]
    steps: dict[str, Any] = {each.__name__: each for each in (train, predict, corpus, sentences)}
    print(json.dumps(steps[step](Path(folder), *more)))
