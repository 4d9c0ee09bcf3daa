"""Searching five million words, against pandas reading them and `conllu` parsing them.

The corpus is a part of Mac-Morpho, tagged by `pt` and repeated. CoNLL-U is slow to parse, so it
gets fewer copies. Times are CPU seconds, each in a process of its own.
"""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import conllu
import pandas as pd
import pyarrow.parquet as pq

import etiqueta
from benchmarks.common import argument_parser, in_own_process, peak_memory, print_table, write_text
from etiqueta.formats import read_documents, write_documents
from etiqueta.query.search import search

COPIES = {"parquet": 20, "conllu": 4}
PEERS = {"parquet": "`pandas.read_parquet`", "conllu": "`conllu.parse_incr`"}
QUERIES = [
    ("[lemma=ter] [VERB]", ""),
    ("[VERB Mood=Sub]", "lemma"),
    ("que [ADV]? [VERB Mood=Sub]", ""),
]


def build(corpora: Path, size: int, folder: Path) -> int:
    """Write the corpus in both formats, and return the words in one copy."""
    write_text(corpora, size, folder / "text.txt")
    documents = list(etiqueta.load("pt").pipe(read_documents(folder / "text.txt")))
    for suffix in ("conllu", "parquet"):
        write_documents(documents, folder / f"once.{suffix}")
    once = pq.ParquetFile(folder / "once.parquet")
    with pq.ParquetWriter(folder / "corpus.parquet", once.schema_arrow) as file:
        for group in [*range(once.num_row_groups)] * COPIES["parquet"]:
            file.write_table(once.read_row_group(group))
    (folder / "corpus.conllu").write_bytes((folder / "once.conllu").read_bytes() * COPIES["conllu"])
    return sum(len(each.starts) for each in documents)


def measure(path: Path, pattern: str = "", count: str = "") -> tuple[float, float, int]:
    """Seconds, peak GB and rows. With no pattern, of the peer."""
    start = time.process_time()
    if pattern:
        rows = len(search(pattern, path, count=count))
    elif path.suffix == ".parquet":
        rows = len(pd.read_parquet(path))
    else:
        with path.open(encoding="utf-8") as file:
            rows = sum(1 for _ in conllu.parse_incr(file))
    return time.process_time() - start, peak_memory(), rows


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--words", type=int, default=250_000, help="of one copy")
    given, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        words = in_own_process(build, given.corpora, given.words, Path(folder))
        for suffix, name in PEERS.items():
            path = Path(folder, f"corpus.{suffix}")
            peer, memory, _ = in_own_process(measure, path)
            rows.append([f"{suffix}, {COPIES[suffix] * words:,} words", name, peer, 1.0, memory])
            for pattern, count in QUERIES:
                seconds, memory, _ = in_own_process(measure, path, pattern, count)
                job = f"`{pattern}`" + f", counted by {count}" * bool(count)
                rows.append(["", job, seconds, seconds / peer, memory])
    header = ["file", "job", "seconds", "share of the peer's", "peak GB"]
    print_table("search", header, rows, given.write)


if __name__ == "__main__":
    main()
