"""The round trip in the manual: tag, export, edit, train."""

import json
import re
import shlex
import shutil
from pathlib import Path

import etiqueta
from etiqueta.cli.main import main

ROOT = Path(__file__).parents[2]


def test_a_correction_reaches_the_next_model(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs/guides/annotate.md").read_text("utf-8"), {}
    for language, code in re.findall(r"(?ms)^```(sh|python)\n(.*?)^```", page):
        if language == "python":
            exec(code, names)
            continue
        for program, *words in map(shlex.split, code.splitlines()):
            assert (program, main(words)) == ("etiqueta", 0)
    corrected = json.loads(Path("corrected.jsonl").read_text("utf-8"))
    assert len(corrected["label"]) > 3
    found = etiqueta.load("mine.safetensors")(corrected["text"]).entities
    assert [[span.start, span.end, span.label] for span in found] == sorted(corrected["label"])
    assert len(Path("next.jsonl").read_text("utf-8").splitlines()) == 2
