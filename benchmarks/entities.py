"""Entity accuracy on the HAREM collections, and the speed of a large gazetteer.

Models learn the First HAREM and tag raw text with predicted POS.
"""

from __future__ import annotations

import random
import tempfile
from functools import cache, partial
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

import etiqueta
from benchmarks.common import argument_parser, print_table, timed
from etiqueta.corpus import read_corpus
from etiqueta.features.column import Column
from etiqueta.features.frame import Frame
from etiqueta.formats import ReadOptions
from etiqueta.sources.gazetteer import GazetteerMatches, GazetteerOptions
from etiqueta.tagging.tagger import Tagger
from etiqueta.training.run.recipe import Recipe

RECIPES = ["ner-lg", "ner-crf", "ner-crf-lg"]
GAZETTEER_NAMES = 450_000
REPEATED = ("HAREM-82K-05336", "HAREM-91K-06897", "HAREM-11K-09659")
"""The documents of the Mini HAREM whose text is also in the First."""


def first_harem(folder: Path, scenario: str) -> list[Path]:
    return [folder / f"FirstHAREM-{scenario}-{split}.json" for split in ("train", "dev")]


def train(recipe: str, corpus: list[Path], device: str, **overrides: Any) -> Tagger:
    quiet = {"enable_progress_bar": False}
    return etiqueta.train(recipe, corpus, device=device, trainer=quiet, **overrides)


@cache
def trained(recipe: str, folder: Path, scenario: str, device: str) -> Tagger:
    return train(recipe, first_harem(folder, scenario), device)


def per_cent(score: Any) -> list[float]:
    return [100 * score.precision, 100 * score.recall, 100 * score.f1]


def mini(folder: Path, device: str) -> None:
    rows = []
    for scenario, recipe in product(("selective", "total"), RECIPES):
        tagger = trained(recipe, folder, scenario, device)
        report = tagger.evaluate(folder / f"MiniHAREM-{scenario}.json")
        rows.append([scenario, recipe, *per_cent(report)])
    for scenario in ("selective", "total"):
        documents = read_corpus(folder / f"MiniHAREM-{scenario}.json", ReadOptions())
        unseen = [each for each in documents if each.meta["id"] not in REPEATED]
        report = trained("ner-crf-lg", folder, scenario, device).evaluate(unseen)
        rows.append([scenario, "ner-crf-lg, without the repeated documents", *per_cent(report)])
    print_table("Mini HAREM, exact spans", ["scenario", "recipe", "P", "R", "F1"], rows)


def second(folder: Path, device: str) -> None:
    rows = []
    for recipe in [*RECIPES, "ner-second-harem"]:
        tagger = trained(recipe, folder, "total", device)
        scores = tagger.evaluate(folder / "CDSegundoHAREMclassico.xml").harem
        assert scores is not None
        rows.append([recipe, *per_cent(scores.identification), *per_cent(scores.classification)])
    tasks = product(("identification", "classification"), "PRF")
    print_table("Second HAREM, strict ALT", ["recipe", *map(" ".join, tasks)], rows)


def hmm(folder: Path, device: str) -> None:
    corpora = {"First": first_harem(folder, "total"), "Mini": [folder / "MiniHAREM-total.json"]}
    classes = {"rename": Recipe.load("moura-first-order").data.rename}
    scores = {}
    for source, target in (("First", "Mini"), ("Mini", "First")):
        tagger = train("ner-hmm", corpora[source], device, data=classes)
        report = tagger.evaluate(corpora[target], measures=["tokens"])
        scores[f"{source} to {target}"] = per_cent(report.tokens)
    scores["mean"] = list(map(fmean, zip(*scores.values(), strict=True)))
    rows = [[name, *figures] for name, figures in scores.items()]
    print_table("ner-hmm by token, Moura's classes", ["", "P", "R", "F"], rows)


def gazetteer(_: Path, device: str) -> None:
    """Made-up names of one to five words, in made-up text where one word in ten starts a name."""
    draw = random.Random(0)
    syllables = [a + b for a in "bcdfglmnprstv" for b in "aeiou"]
    words = ["".join(draw.choices(syllables, k=4)) for _ in range(200_000)]
    names = set[str]()
    while len(names) < GAZETTEER_NAMES:
        names.add(" ".join(draw.choices(words, k=draw.randint(1, 5))).title())
    listed = sorted(names)

    def sentence() -> list[str]:
        parts = [draw.choice(listed), *draw.choices(words[:20_000], k=7)]
        return " ".join(parts).split()

    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "names.csv"
        path.write_text("".join(f"{name};{draw.choice('ABC')}\n" for name in listed))
        empty = Frame.from_sentences({"word": []})
        options = GazetteerOptions([path])
        source, seconds = timed(lambda: GazetteerMatches.fit(options, empty, Column.of([])))
    rows = [[f"read and index {GAZETTEER_NAMES:,} names", seconds]]
    for count in (10_000, 100_000):
        frame = Frame.from_sentences({"word": [sentence() for _ in range(count)]}, device)
        seconds = timed(partial(source.compute, frame))[1]
        rows.append([f"match in {frame.size:,} words", seconds])
    print_table("Gazetteer", ["step", "seconds"], rows)


PARTS = {part.__name__: part for part in (mini, second, hmm, gazetteer)}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    for name in arguments.parts:
        PARTS[name](arguments.corpora / "harem", arguments.device)


if __name__ == "__main__":
    main()
