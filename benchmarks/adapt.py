"""Learning curves: `ner-adapt` and `pos-adapt` beside the recipes that start from nothing.

The Second HAREM has its categories renamed and merged, so that none is `pt-large`'s. Of every six
of its documents, one is for dev, one for test, and four are the pool of training sentences.
The distilled taggers read the whole pool without its labels.
"""

from __future__ import annotations

import random
import tempfile
from pathlib import Path
from typing import Any

import etiqueta
from benchmarks.common import argument_parser, print_table, timed
from etiqueta.corpus import Labelling, load_corpus
from etiqueta.encoders.cache import keeping_vectors
from etiqueta.formats import ReadOptions, read_documents, write_documents
from etiqueta.text.document import ENTITIES, LABEL, POS, WORD, Document

CATEGORIES = {
    "PESSOA": "NOME",
    "ORGANIZACAO": "INSTITUICAO",
    "LOCAL": "LUGAR",
    "TEMPO": "DATA",
    "VALOR": "QUANTIA",
    **dict.fromkeys(["OBRA", "ACONTECIMENTO"], "TITULO"),
    **dict.fromkeys(["ABSTRACCAO", "COISA", "OUTRO"], "DIVERSO"),
}
DISTILLED = "distilled"
RECIPES = {
    ENTITIES: ["ner-crf-lg", "ner-transformer", "ner-adapt", DISTILLED],
    POS: ["pos-crf", "pos-transformer", "pos-adapt"],
}
SIZES: dict[str, list[int | None]] = {ENTITIES: [100, 300, None], POS: [100, 300]}
"""None is the whole pool."""


def second_harem(corpora: Path, split: str) -> tuple[list[Document], list[Document]]:
    path, tokenizer = corpora / "harem" / "CDSegundoHAREMclassico.xml", etiqueta.load().tokenizer
    read = load_corpus(path, ENTITIES, Labelling(rename=CATEGORIES), tokenizer, ReadOptions())
    documents = [
        Document.from_columns({WORD: d.columns[WORD], ENTITIES: d.columns[LABEL]}, d.lengths)
        for d in read
    ]
    pool = [each for number, each in enumerate(documents) if number % 6 > 1]
    return pool, documents[split == "test" :: 6]


def tweets(corpora: Path, _: str) -> tuple[list[Document], list[Document]]:
    """DANTEStocks' own tags. Its test set is not among the corpora, so its dev set is scored."""
    paths = (corpora / "ud" / f"pt_dantestocks-ud-{name}.conllu" for name in ("train", "dev"))
    pool, held_out = (list(read_documents(path)) for path in paths)
    return pool, held_out


def drawn(pool: list[Document], task: str, size: int | None, seed: int) -> list[Document]:
    """Random sentences as one document, which is how a file of columns is read."""
    if size is None:
        return pool
    every = [(each, first, stop) for each in pool for first, stop in each.sentence_bounds()]
    chosen = random.Random(seed).sample(every, size)
    columns = {
        name: [value for each, first, stop in chosen for value in each.columns[name][first:stop]]
        for name in (WORD, task)
    }
    return [Document.from_columns(columns, [stop - first for _, first, stop in chosen])]


@keeping_vectors()
def score(recipe: str, train: list[Document], held_out: list[Document], **changes: Any) -> float:
    if recipe.endswith("transformer"):  # As `pt-large` does, for the time that it saves.
        changes["model.encoder.precision"] = "auto"
    quiet = {"enable_progress_bar": False}
    tagger, seconds = timed(lambda: etiqueta.train(recipe, train, trainer=quiet, **changes))
    report = tagger.evaluate(held_out)
    result = 100 * (report.accuracy if tagger.task == POS else report.f1)
    print(f"{recipe}, {tagger.about['words']:,} words: {result:.2f} in {seconds:.0f} s", flush=True)
    return result


def curves(task: str, corpora: Path, split: str, seed: int) -> dict[str, dict[int, float]]:
    pool, held_out = (second_harem if task == ENTITIES else tweets)(corpora, split)
    found: dict[str, dict[int, float]] = {recipe: {} for recipe in RECIPES[task]}
    with tempfile.TemporaryDirectory() as folder:
        texts = Path(folder, "pool.jsonl")
        write_documents(
            [Document.from_columns({WORD: d.columns[WORD]}, d.lengths) for d in pool], texts
        )
        for size in SIZES[task]:
            train = drawn(pool, task, size, seed)
            count = sum(len(each.lengths) for each in train)
            for recipe, own in found.items():
                if recipe != DISTILLED:
                    own[count] = score(recipe, train, held_out)
                elif size is not None:
                    own[count] = score("ner-adapt", train, held_out, distil=texts)
    return found


def plot(found: dict[str, dict[int, float]], path: Path) -> None:
    from matplotlib.figure import Figure

    axes = Figure(figsize=(6, 3.6), layout="constrained").subplots()
    for recipe, own in found.items():
        axes.plot(list(own), list(own.values()), marker="o", label=recipe)
    sizes = list(next(iter(found.values())))
    axes.set(xscale="log", xlabel="labelled sentences", ylabel="F1 on the Second HAREM")
    axes.set_xticks(sizes, map(str, sizes))
    axes.minorticks_off()
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    axes.figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--tasks", nargs="+", choices=RECIPES, default=list(RECIPES))
    parser.add_argument("--split", default="test", choices=["dev", "test"])
    parser.add_argument("--seed", type=int, default=0, help="of the sentences that are drawn")
    arguments = parser.parse_args()
    for task in arguments.tasks:
        found = curves(task, arguments.corpora, arguments.split, arguments.seed)
        sizes = list(next(iter(found.values())))
        rows = [[recipe, *(own.get(size, "") for size in sizes)] for recipe, own in found.items()]
        print_table(
            f"adapt-{task}",
            ["recipe", *(f"{size:,} sentences" for size in sizes)],
            rows,
            arguments.write,
        )
        if task == ENTITIES and arguments.write:
            plot(found, Path(__file__).parents[1] / "docs" / "images" / "adapt.svg")


if __name__ == "__main__":
    main()
