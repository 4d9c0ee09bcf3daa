import pytest

import etiqueta
from etiqueta.errors import DataError, RecipeError
from etiqueta.formats import read_documents
from tests.markov_toys import QUIET, toy_corpus


def test_every_task_of_a_treebank_is_learned_and_resumed(sample, tmp_path):
    changes = {"pos": "pos-hmm", "entities": "ner-hmm", "trainer": QUIET, "checkpoint": tmp_path}
    changes |= {f"{task}.model.epochs": 1 for task in ("feats", "lemma", "noun_phrases")}
    nlp, again = (etiqueta.train("pipeline", read_documents(sample[1]), **changes) for _ in "12")
    columns = next(iter(read_documents(sample[1]))).columns
    filled = {name for name, values in columns.items() if set(values) != {"_"}}
    assert set(nlp.taggers) == filled & {"pos", "feats", "lemma", "entities", "noun_phrases"}
    assert len(nlp.stages) == len(nlp.taggers) > 2  # They all read the one tagger's tags.
    assert nlp.taggers["pos"].model.family == "hmm"
    assert [word.form for word in nlp("Gosto do mar.").words] == ["Gosto", "de", "o", "mar", "."]
    assert again("Gosto do mar.").columns == nlp("Gosto do mar.").columns


def test_labels_of_no_named_task_and_wrong_keys_are_refused():
    with pytest.raises(DataError, match=r"data\.columns"):
        etiqueta.train("pipeline", toy_corpus())
    with pytest.raises(RecipeError, match="did you mean 'epochs'"):
        etiqueta.train("pipeline", "missing", **{"lemma.model.epocs": 1})
