"""How many mentions of people `anonymize` hides, beside the model's plain entities.

A mention is hidden when every letter and digit of it is replaced. Precision is the share of
replacements that touch a person. Choose thresholds on `--split dev`, which is the Second HAREM.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

import etiqueta
from benchmarks.common import argument_parser, print_table
from etiqueta.formats import read_documents
from etiqueta.tagging import anonymizing
from etiqueta.text.document import Document, Span

SPLITS = {"dev": "CDSegundoHAREMclassico.xml", "test": "MiniHAREM-total.json"}
Found = Sequence[Span | anonymizing.Mention]


def people(document: Document) -> list[Span]:
    return [span for span in document.entities if span.label == "PESSOA"]


def covered(text: str, spans: Found) -> np.ndarray:
    mask = np.zeros(len(text), bool)
    for span in spans:
        mask[span.start : span.end] = True
    return mask


def scores(gold: list[Document], answers: Sequence[Found]) -> list[str]:
    hidden, exact, right = [], [], []
    for document, found in zip(gold, answers, strict=True):
        text, mentions = document.text, people(document)
        is_left = ~covered(text, found) & np.array([each.isalnum() for each in text])
        is_person, places = covered(text, mentions), {(each.start, each.end) for each in found}
        hidden += [not is_left[each.start : each.end].any() for each in mentions]
        exact += [(each.start, each.end) in places for each in mentions]
        right += [is_person[each.start : each.end].any() for each in found]
    return [f"{100 * np.mean(each):.1f}" for each in (hidden, exact, right)]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--model", default="pt")
    parser.add_argument("--split", default="test", choices=SPLITS)
    parser.add_argument("--thresholds", type=float, nargs="+", default=[anonymizing.THRESHOLD])
    arguments = parser.parse_args()
    nlp = etiqueta.load(arguments.model, arguments.device)
    gold = list(read_documents(arguments.corpora / "harem" / SPLITS[arguments.split]))
    texts = [document.text for document in gold]
    rows: list[list[object]] = [["plain entities", *scores(gold, [*map(people, nlp.pipe(texts))])]]
    for threshold in arguments.thresholds:
        found = [nlp._mentions(text, ["PESSOA"], threshold) for text in texts]
        rows.append([f"`anonymize`, threshold {threshold}", *scores(gold, found)])
    print(f"{sum(len(people(document)) for document in gold):,} mentions of people")
    header = ["system", "recall: hidden", "recall: exact span", "precision"]
    print_table("anonymize", header, rows, arguments.write)


if __name__ == "__main__":
    main()
