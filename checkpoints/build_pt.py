"""Rebuild the shipped `pt` model: python checkpoints/build_pt.py CORPORA."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import etiqueta


def build(corpora: Path, scratch: Path) -> etiqueta.Pipeline:
    bosque = [corpora / "bosque" / f"pt_bosque-ud-{split}.conllu" for split in ("train", "dev")]
    pos = etiqueta.train("pos-crf", *bosque, device="cpu")
    pos.save(scratch)
    upstream = {"pos": {"model": str(scratch)}}

    harem = [corpora / "harem" / f"FirstHAREM-total-{split}.json" for split in ("train", "dev")]
    entities = etiqueta.train(
        "ner-crf-lg", harem, device="cpu", data={"tokenizer": str(scratch)}, columns=upstream
    )

    phrases = [corpora / "bosque-np" / f"{split}.conll" for split in ("train", "dev")]
    chunker = etiqueta.train("np-crf", *phrases, device="cpu", columns=upstream)
    return etiqueta.Pipeline([pos, entities, chunker])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, help="laid out as in data/README.md")
    parser.add_argument("-o", "--output", default=Path(__file__).with_name("pt.safetensors"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        build(arguments.corpora, Path(folder, "pos.safetensors")).save(arguments.output)
