import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from etiqueta.errors import RecipeError
from etiqueta.features.frame import Frame
from etiqueta.sources.names import NameOptions, NameRuns

TRAINING = Frame.from_sentences({"word": [["o", "banco", "e", "o", "rio"]]})


def columns(sentences, read=(), documents=None):
    options = NameOptions(links=["do", "de o"], skips=["o", "de"], read=list(read))
    source = NameRuns.from_state(NameRuns.fit(options, TRAINING, None).state())
    frame = Frame.from_sentences({"word": [each.split() for each in sentences]})
    if documents:
        frame = Frame(frame.columns, frame.lengths, torch.tensor(documents))
    return {name: " ".join(column.strings()) for name, column in source.compute(frame).items()}


def test_links_join_a_run_and_an_ordinary_first_word_stays_out():
    found = columns(["O Banco de o Brasil de o sul", "Ana do", "Rui Sá"])
    assert found[""] == "O B I I L O O O U O B L"
    assert found["size"] == "O 4 4 4 4 O O O 1 O 2 2"


def test_places_read_in_and_around_the_run():
    read = ["first.lower", "last.word", "before.word", "after.word", "cue.word"]
    found = columns(["cidade de o Rio Claro", "Ana ri"], read)
    assert found["first.lower"] == "O O O rio rio ana O"
    assert found["last.word"] == "O O O Claro Claro Ana O"
    assert found["before.word"] == "O O O o o ZZZ O"
    assert found["after.word"] == "O O O ZZZ ZZZ ri O"
    assert found["cue.word"] == "O O O cidade cidade ZZZ O"


def test_a_second_step_goes_one_word_further():
    found = columns(["mora em Faro , perto"], ["before.before.word", "after.after.word"])
    assert found["before.before.word"] == "O O mora O O"
    assert found["after.after.word"] == "O O perto O O"


def test_other_mentions_are_those_of_the_same_document():
    sentences = ["em Faro", "de FARO", "Faro o faro", "por Faro"]
    found = columns(sentences, ["earlier.before.word", "later.before.word"], [0, 0, 0, 1])
    assert found["earlier.before.word"] == "O O O em de O O O O"
    assert found["later.before.word"] == "O de O ZZZ O O O O O"
    assert found["echo"] == "O both O both both O O O alone"


@given(st.lists(st.lists(st.sampled_from(["Ana", "O", "do", "de", "o", "ri"]), max_size=7)))
def test_a_sentence_has_the_same_columns_in_any_batch(sentences):
    texts = [" ".join(words) for words in sentences]
    read = ["first.word", "last.word", "before.before.word", "after.word", "cue.word", "later.word"]
    alone = [columns([text], read) for text in texts]
    for name, together in columns(texts, read).items():
        assert together.split() == [value for each in alone for value in each[name].split()]


@pytest.mark.parametrize("entry", ["frist.lower", "first", "lower"])
def test_an_entry_needs_a_place_and_a_column(entry):
    with pytest.raises(RecipeError, match="not a place and a column"):
        columns([], [entry])
