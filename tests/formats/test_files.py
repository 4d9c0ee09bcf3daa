import gzip
import pickle
import subprocess
import sys
import tracemalloc

import pytest

from etiqueta import Document
from etiqueta.errors import DataError
from etiqueta.formats import (
    expand_paths,
    make_writer,
    read_documents,
    write_documents,
)
from etiqueta.formats.catalog import WRITTEN_FORMATS
from etiqueta.formats.detection.format import detect
from etiqueta.formats.plain import PIECE_CHARACTERS
from etiqueta.formats.source import ReadOptions, Source


@pytest.mark.parametrize(
    "prose",
    [
        "Bom dia\nBoa noite",
        "BOM DIA\nBOA NOITE\n" * 100,
        "Plano A\nPlano B",
        "Olá !\nSim .",
        "e/ou",
        "Campinas/SP\nNiterói/RJ",
        "01/02/2024\n03/04/2024",
        "meu_arquivo\noutro_arquivo",
        "# Título\n\n1 dia de sol em Lisboa com a Ana e",
        "[1] Ver <nome_do_campo> e {isto}",
        "1\tPrimeiro ponto\n2\tSegundo ponto",
        "um\ndois\ntrês",
        "",
    ],
    ids=lambda prose: prose[:20],
)
def test_prose_is_not_taken_for_a_corpus(files, prose):
    assert detect(Source(files.put(prose), ReadOptions())) == "text"


def test_paragraphs_and_lines(files):
    content = "\n Um\ndois\n \n\nTrês"
    assert [document.text for document in files.read(content)] == ["Um\ndois", "Três"]
    assert [document.text for document in files.read(content, format="lines")] == [
        "Um",
        "dois",
        "Três",
    ]


@pytest.mark.parametrize("unit", ["palavra ", "x"])
def test_a_huge_line_is_read_in_flat_memory_and_whole(files, unit):
    count = 16_000_000 // len(unit)
    path = files.put(unit * count)
    tracemalloc.start()
    sizes = [(len(d.text), d.text.count(unit.strip())) for d in read_documents(path)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5_000_000
    assert max(size for size, _ in sizes) <= PIECE_CHARACTERS
    assert sum(found for _, found in sizes) == count


def test_folders_and_globs(tmp_path):
    for name in ("b.txt", "a/c.txt", "README.md", "LICENSE", ".git/x", "a/.DS_Store", "[1].txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
    (tmp_path / "a/loop").symlink_to(tmp_path)
    assert [d.text for d in read_documents(tmp_path)] == ["[1].txt", "a/c.txt", "b.txt"]
    assert expand_paths([tmp_path / "b*", tmp_path / "[1].txt"]) == [
        tmp_path / "b.txt",
        tmp_path / "[1].txt",
    ]
    with pytest.raises(DataError, match="no files match"):
        expand_paths(tmp_path / "*.conllu")


def test_one_unreadable_file_among_several_can_be_skipped(tmp_path):
    (tmp_path / "a.pdf").write_bytes(b"%PDF-1.7")
    (tmp_path / "b.txt").write_text("Oi")
    errors = []
    (document,) = read_documents(tmp_path, on_error=errors.append)
    assert document.meta == {"file": str(tmp_path / "b.txt")}
    assert [error.path for error in errors] == [str(tmp_path / "a.pdf")]


def test_the_extension_names_the_output(tmp_path):
    write_documents([Document("Oi")], tmp_path / "a.jsonl.gz")
    assert gzip.decompress((tmp_path / "a.jsonl.gz").read_bytes()).startswith(b'{"text": "Oi"')
    with pytest.raises(DataError, match="--to"):
        write_documents([], tmp_path / "a.unknown")
    with pytest.raises(DataError, match="did you mean 'conllu'"):
        write_documents([], tmp_path / "a", "conlu")


def test_a_failure_leaves_the_old_file(tmp_path):
    (tmp_path / "a.xml").write_text("old")
    with pytest.raises(DataError):
        write_documents([Document("fine"), Document("\x01")], tmp_path / "a.xml")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", sorted(set(WRITTEN_FORMATS) - {"brat", "html"}))
def test_no_documents_read_back_as_none(files, name):
    assert files.round_trip([], name) == []


@pytest.mark.parametrize("name", sorted(set(WRITTEN_FORMATS) - {"brat", "parquet"}))
def test_documents_can_be_rendered_in_another_process(files, name):
    documents = files.read("-DOCSTART-\n\nOi O\nAna B-PER\n\n" * 2)
    writer, copies = pickle.loads(pickle.dumps((make_writer(name, documents[0]), documents)))
    second, first = writer.render(copies[1], 1), writer.render(copies[0], 0)
    assert writer.header + first + second + writer.footer == files.write(documents, name)


def test_importing_formats_is_light():
    code = "import sys, etiqueta.formats; print({'torch', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
