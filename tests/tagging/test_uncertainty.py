import pytest

import etiqueta
from etiqueta.cli.main import main
from etiqueta.errors import ModelError
from etiqueta.tagging import uncertainty

TEXTS = [
    "O gato dorme. Xisto Zabelê viu Quixadá ontem.",
    "",
    "A Maria mora em Lisboa. O gato dorme.",
]


@pytest.mark.parametrize("task", ["pos", "entities"])
def test_sentences_are_ranked_by_their_least_certain_word(pipeline, monkeypatch, task):
    monkeypatch.setattr(uncertainty, "_BATCH_WORDS", 5)
    stage, expected = pipeline.taggers[task], {}
    for sentence in (each for document in pipeline.pipe(TEXTS) for each in document.sentences):
        table = stage.marginals([word.form for word in sentence.words])
        expected[sentence.text] = float(table.tensor.amax(1).min())
    ranked = etiqueta.least_sure(pipeline, TEXTS, task=task)
    assert {each.text: each.meta["confidence"] for each in ranked} == pytest.approx(
        expected, abs=1e-3
    )
    assert [each.text for each in ranked] == sorted(expected, key=expected.get)
    assert etiqueta.least_sure(pipeline, TEXTS, 2, task=task) == ranked[:2]
    for each in ranked:
        assert TEXTS[int(each.meta["document"]) - 1][each.meta["offset"] :].startswith(each.text)
        assert all(each.text[span.start : span.end] == span.text for span in each.entities)


def test_rules_have_no_doubts(pipeline):
    with pytest.raises(ModelError, match="no probabilities"):
        etiqueta.least_sure(pipeline, TEXTS, task="noun_phrases")


def test_the_command_lists_them(pipeline, model_file, tmp_path, capsys):
    (tmp_path / "a.txt").write_text("\n\n".join(TEXTS), "utf-8")
    assert main(["unsure", str(tmp_path / "a.txt"), "-m", str(model_file), "-n", "1"]) == 0
    (worst,) = etiqueta.least_sure(pipeline, TEXTS, 1)
    assert capsys.readouterr().out.split("\t")[1:] == [worst.meta["word"], f"{worst.text}\n"]
