"""The shipped models on Bosque from raw text, beside Stanza's and Trankit's published figures."""

from __future__ import annotations

import etiqueta
from benchmarks.common import POS_CORPORA, argument_parser, print_table
from etiqueta.formats import read_documents

LAYERS = ["tokens", "sentences", "words", "upos", "feats", "lemmas"]
PUBLISHED = {
    "Trankit (published, UD 2.5 test)": ["", "", "", 97.52, 96.50, 97.97],
    "Stanza (published, test)": ["", "", "", 97.45, 96.44, 98.04],
}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--split", default="test", choices=["dev", "test"])
    parser.add_argument("--models", nargs="+", default=["pt", "pt-large"])
    parser.add_argument("--documents", type=int, help="only the first so many")
    arguments = parser.parse_args()
    path = arguments.corpora / POS_CORPORA["bosque"][0].format(arguments.split)
    gold = list(read_documents(path))[: arguments.documents]
    rows: list[list[object]] = []
    for name in arguments.models:
        model = etiqueta.load(name, arguments.device, tasks=["pos", "lemma", "feats"])
        scores = model.evaluate(gold, task="pos", raw=True)["raw"]
        rows.append([f"`{name}`", *(100 * scores[layer] for layer in LAYERS)])
    rows += [[name, *figures] for name, figures in PUBLISHED.items()]
    words = sum(len(each.starts) for each in gold)
    title = f"Bosque {arguments.split}, {words:,} words, from raw text: F1 as in UD's eval.py"
    print_table(title, ["system", *LAYERS], rows)


if __name__ == "__main__":
    main()
