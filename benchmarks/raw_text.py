"""The shipped models on Bosque from raw text: F1 as in UD's eval.py."""

from __future__ import annotations

import etiqueta
from benchmarks.common import argument_parser, bosque, print_table
from etiqueta.encoders.cache import keeping_vectors

LAYERS = ["tokens", "sentences", "words", "upos", "feats", "lemmas"]


@keeping_vectors()
def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--split", default="test", choices=["dev", "test"])
    parser.add_argument("--models", nargs="+", default=["pt", "pt-large"])
    parser.add_argument("--documents", type=int, help="only the first so many")
    arguments = parser.parse_args()
    gold = bosque(arguments.corpora, arguments.split)[: arguments.documents]
    rows: list[list[object]] = []
    for name in arguments.models:
        model = etiqueta.load(name, arguments.device, tasks=["pos", "lemma", "feats"])
        scores = model.evaluate(gold, task="pos", raw=True)["raw"]
        rows.append([f"`{name}`", *(100 * scores[layer] for layer in LAYERS)])
    print_table("raw-text", ["model", *LAYERS], rows, arguments.write)


if __name__ == "__main__":
    main()
