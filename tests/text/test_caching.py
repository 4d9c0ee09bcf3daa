import tracemalloc

import pytest

from etiqueta.grammar.units import cut_chunk
from etiqueta.text import caching
from etiqueta.text.lemmas.edits import apply_edit, edit_label
from etiqueta.text.tokenizer import Tokenizer, scanner

LIMIT = 1 << 19


@pytest.mark.parametrize(
    "function", [cut_chunk, Tokenizer(), lambda url: apply_edit(edit_label("a", "a"), url * 9)]
)
def test_long_tokens_are_not_kept(function, monkeypatch):
    monkeypatch.setattr(caching, "CACHE_BYTES", LIMIT)
    monkeypatch.setattr(scanner, "_CACHE_BYTES", LIMIT)
    function("aquece")
    tracemalloc.start()
    try:
        for number in range(60):
            function(f"{number}" + "|a" * 600)
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert held < 1.2 * LIMIT
