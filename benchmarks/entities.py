"""The entity recipes' scores. They learn the First HAREM, and tag raw text."""

from __future__ import annotations

from typing import Any

import etiqueta
from benchmarks.common import QUIET, SELECTIVE, argument_parser, print_table

ON_MINI = ["ner-hmm", "ner-lg", "ner-crf", "ner-crf-lg"]
ON_SECOND = ["ner-crf", "ner-crf-lg", "ner-second-harem"]
"""`ner-lg` is scored there among Pirovani's tables."""


def cell(score: Any) -> str:
    return " / ".join(f"{100 * each:.2f}" for each in (score.precision, score.recall, score.f1))


def main() -> None:
    given = argument_parser(__doc__).parse_args()
    folder, mini, second = given.corpora / "harem", [], []
    first = [folder / f"FirstHAREM-total-{split}.json" for split in ("train", "dev")]
    for recipe in dict.fromkeys(ON_MINI + ON_SECOND):
        tagger = etiqueta.train(recipe, first, device=given.device, trainer=QUIET)
        if recipe in ON_MINI:
            total = tagger.evaluate(folder / "MiniHAREM-total.json")
            selective = tagger.evaluate(folder / "MiniHAREM-selective.json", categories=SELECTIVE)
            mini.append([f"`{recipe}`", cell(total), cell(selective)])
        if recipe in ON_SECOND:
            scores = tagger.evaluate(folder / "CDSegundoHAREMclassico.xml").harem
            second.append([f"`{recipe}`", cell(scores.identification), cell(scores.classification)])
    print_table("mini-harem", ["Mini HAREM", "total", "selective"], mini, given.write)
    header = ["Second HAREM", "identification", "classification"]
    print_table("second-harem", header, second, given.write)


if __name__ == "__main__":
    main()
