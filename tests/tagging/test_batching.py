import threading

import pytest

from etiqueta.bulk import job
from etiqueta.cli.main import main
from etiqueta.tagging import batching
from etiqueta.tagging.batching import can_overlap, prepared_ahead

TEXTS = [f"O gato {n} da Maria dorme no Rio de Janeiro. Chove." for n in range(12)]


def test_the_next_item_is_prepared_while_this_one_is_in_use():
    prepared, drawn_by = [threading.Event() for _ in range(3)], set()

    def items():
        for number in range(3):
            drawn_by.add(threading.get_ident())
            yield number

    results = prepared_ahead(lambda number: prepared[number].set() or number, items())
    assert next(results) == 0
    assert prepared[1].wait(20)
    assert not prepared[2].is_set()
    assert list(results) == [1, 2]
    assert drawn_by == {threading.get_ident()}
    assert not list(prepared_ahead(str, []))


@pytest.mark.parametrize(
    ("prepare", "items"), [(int, map(int, "12x")), (int, "12x")], ids=["drawing", "preparing"]
)
def test_an_error_comes_after_the_items_before_it(prepare, items):
    results = prepared_ahead(prepare, items)
    assert [next(results), next(results)] == [1, 2]
    with pytest.raises(ValueError, match="x"):
        next(results)


def test_only_large_batches_are_read_ahead():
    assert can_overlap("cuda", 1, batching.BATCH_WORDS)
    assert not can_overlap("cuda", 1, 100)


def test_reading_ahead_and_gathering_change_nothing(pipeline, tmp_path, monkeypatch):
    source, model = tmp_path / "in.txt", tmp_path / "model.safetensors"
    source.write_text("\n\n".join(TEXTS), "utf-8")
    pipeline.save(model)

    def outputs():
        yield list(pipeline.pipe(TEXTS, batch_words=30))
        for output in (tmp_path / "out.conllu", tmp_path / "out.jsonl"):
            flags = ["-m", str(model), "--device=cpu", "--batch-words=40", "--workers=1"]
            assert main(["tag", str(source), "-o", str(output), *flags]) == 0
            yield output.read_bytes()

    expected = list(outputs())
    for module in (job, batching):
        monkeypatch.setattr(module, "can_overlap", lambda *_: True)
    assert list(outputs()) == expected
