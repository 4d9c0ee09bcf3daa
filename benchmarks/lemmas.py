"""Accuracy of the verb lemmatizer on Bosque's VERB and AUX words, given their tags.

It sees the training split's words and tags, and none of its lemmas.
"""

from __future__ import annotations

from benchmarks.common import POS_CORPORA, argument_parser, print_table
from etiqueta.features.frame import Frame
from etiqueta.features.lemmas import LemmaOptions, VerbLemmas
from etiqueta.formats import read_documents
from etiqueta.text.document import POS, WORD


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--split", default="test", choices=["dev", "test"])
    arguments = parser.parse_args()
    train, gold = (
        list(read_documents(arguments.corpora / POS_CORPORA["bosque"][0].format(split)))
        for split in ("train", arguments.split)
    )
    seen, frame = (
        Frame.from_documents(each, (WORD, POS), arguments.device) for each in (train, gold)
    )
    expected = [lemma.lower() for document in gold for lemma in document.columns["lemma"]]
    verbs = [index for index, tag in enumerate(frame[POS].strings()) if tag in ("VERB", "AUX")]
    rows = []
    for name, source in [
        ("built-in", VerbLemmas(LemmaOptions(), [], tagged=True)),
        ("built-in and from training", VerbLemmas.fit(LemmaOptions(), seen, seen[POS])),
    ]:
        found = source.compute(frame)[""].strings()
        rows.append([name, 100 * sum(found[at] == expected[at] for at in verbs) / len(verbs)])
    print_table(f"Bosque {arguments.split}, {len(verbs)} verbs", ["infinitives", "accuracy"], rows)


if __name__ == "__main__":
    main()
