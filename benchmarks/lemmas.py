"""Accuracy of the verb lemmatizer on Bosque's VERB and AUX words, given their tags.

It sees the training split's words and tags, and none of its lemmas.
"""

from __future__ import annotations

from benchmarks.common import print_table, read_bosque
from etiqueta.features.frame import Frame
from etiqueta.sources.lemmas import LemmaOptions, VerbLemmas
from etiqueta.text.document import POS, WORD


def main() -> None:
    arguments, train, gold = read_bosque(__doc__)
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
