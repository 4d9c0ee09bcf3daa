"""Searching five million words, against pandas reading them and `conllu` parsing them.

The corpus is 250,000 words of Mac-Morpho, tagged by `pt` and repeated 20 times. It is made once,
and kept in the system's temporary folder. CoNLL-U is slow to parse, so it gets 4 copies unless you
give --full. Times are CPU seconds, each in a process of its own.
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

WORDS = 250_000
COPIES = 20
QUERIES = [
    ("[lemma=ter] [VERB]", ""),
    ("[VERB Mood=Sub]", "lemma"),
    ("que [ADV]? [VERB Mood=Sub]", ""),
]


def build(corpora: Path, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    write_text(corpora, WORDS, folder / "text.txt")
    documents = list(etiqueta.load("pt").pipe(read_documents(folder / "text.txt")))
    for suffix in ("conllu", "parquet"):
        write_documents(documents, folder / f"once.{suffix}")
    once = pq.ParquetFile(folder / "once.parquet")
    with pq.ParquetWriter(folder / "corpus.parquet", once.schema_arrow) as file:
        for group in [*range(once.num_row_groups)] * COPIES:
            file.write_table(once.read_row_group(group))
    (folder / "words").write_text(str(sum(len(each.starts) for each in documents)))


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
    parser.add_argument("--full", action="store_true", help="five million words of CoNLL-U too")
    arguments = parser.parse_args()
    folder = Path(tempfile.gettempdir(), "etiqueta-search")
    if not (folder / "words").exists():
        in_own_process(build, arguments.corpora, folder)
    copies = {"parquet": COPIES, "conllu": COPIES if arguments.full else 4}
    (folder / "corpus.conllu").write_bytes((folder / "once.conllu").read_bytes() * copies["conllu"])
    rows: list[list[object]] = []
    for suffix, name in (("parquet", "`pandas.read_parquet`"), ("conllu", "`conllu.parse_incr`")):
        path, words = (
            folder / f"corpus.{suffix}",
            copies[suffix] * int((folder / "words").read_text()),
        )
        peer, memory, _ = in_own_process(measure, path)
        rows.append([f"{suffix}, {words:,} words", name, "", peer, 1.0, memory])
        for pattern, count in QUERIES:
            seconds, memory, found = in_own_process(measure, path, pattern, count)
            job = f"`{pattern}`" + f", counted by {count}" * bool(count)
            rows.append(["", job, f"{found:,}", seconds, seconds / peer, memory])
    header = ["file", "job", "rows", "seconds", "against the peer", "peak GB"]
    print_table("Searching one tagged text, repeated", header, rows)


if __name__ == "__main__":
    main()
