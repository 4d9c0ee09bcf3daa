import fcntl
import gzip
import io
import json
import os
import signal
import sys

import psutil
import pytest

from etiqueta.bulk import work
from etiqueta.bulk.journal import Draft
from etiqueta.bulk.work import tag_and_render
from etiqueta.cli.main import main
from tests.processes import forked, has_ended, torchrun, wait_until

RECORDS = [{"id": number, "text": f"O gato {number} dorme em Lisboa."} for number in range(23)]
LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)


@pytest.fixture
def source(tmp_path):
    (path := tmp_path / "in.jsonl").write_text(LINES)
    return path


@pytest.fixture
def tag(model_file):
    def run(source, output, *more):
        usual = ["-m", model_file, "--device=cpu", "--batch-words=30", "-o", output]
        return main(["tag", *map(str, [source, *usual, *more])])

    return run


def kill(job, note_children=lambda children: None):
    """Run `job`, and kill it when its third batch is written, and more, but not yet recorded."""

    def doomed():
        record = Draft.record

        def die_or_record(draft, position):
            if position.documents > 5:
                draft._stream.write(b"half a docum")
                draft._stream.flush()
                note_children(psutil.Process().children())
                os.kill(os.getpid(), signal.SIGKILL)
            record(draft, position)

        Draft.record = die_or_record
        job()

    assert forked(doomed) == -signal.SIGKILL


@pytest.mark.parametrize("name", ["out.csv", "out.json.gz"])
def test_a_killed_job_loses_and_repeats_nothing(name, tag, source, tmp_path, monkeypatch):
    output, whole = tmp_path / name, tmp_path / f"whole-{name}"
    assert tag(source, whole) == 0
    kill(lambda: tag(source, output))
    assert not output.exists()
    tagged = []

    def watched(tagger, rendering, batch):
        tagged.extend(document.meta["id"] for document in batch.documents)
        return tag_and_render(tagger, rendering, batch)

    monkeypatch.setattr(work, "tag_and_render", watched)
    assert tag(source, output, "--resume") == 0
    assert tagged == list(range(5, 23))
    assert output.read_bytes() == whole.read_bytes()
    assert not list(tmp_path.glob(".*"))


def test_workers_end_with_a_killed_job(tag, source, tmp_path):
    noted, output = tmp_path / "children", tmp_path / "out.jsonl.gz"

    def note(children):
        noted.write_text(" ".join(str(child.pid) for child in children))

    kill(lambda: tag(source, output, "--workers=2"), note)
    children = list(map(int, noted.read_text().split()))
    assert len(children) >= 2
    wait_until(lambda: all(map(has_ended, children)), 20)
    assert tag(source, output, "--resume", "--workers=3") == 0
    lines = gzip.decompress(output.read_bytes()).splitlines()
    assert [json.loads(line)["id"] for line in lines] == list(range(23))


def test_a_killed_worker_is_one_line(tag, source, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(work, "tag_and_render", lambda *_: os.kill(os.getpid(), signal.SIGKILL))
    assert tag(source, tmp_path / "out.jsonl", "--workers=2") == 1
    assert capsys.readouterr().err == "etiqueta: a worker was killed, perhaps for lack of memory\n"


def test_a_job_that_changed_is_not_resumed(tag, source, trained, tmp_path, capsys):
    output, other = tmp_path / "out.jsonl", tmp_path / "other.safetensors"
    trained("pos-hmm").save(other)
    kill(lambda: tag(source, output))

    def refusal(*more):
        assert tag(source, output, "--resume", *more) == 1
        return capsys.readouterr().err

    assert "the model changed" in refusal("-m", other)
    assert "the output format changed" in refusal("--to=csv")
    assert "the reading options changed" in refusal("--from=lines")
    (tmp_path / ".out.jsonl.part").write_text("")
    assert "cut short" in refusal()
    source.write_text(LINES + LINES)
    assert "the input changed" in refusal()
    (tmp_path / ".out.jsonl.journal").write_text("{")
    assert "journal is damaged" in refusal()
    assert tag(source, output) == 0
    assert len(output.read_text().splitlines()) == 46


def test_a_pipe_is_resumed_only_if_it_starts_as_before(tag, tmp_path, monkeypatch):
    def piped(text, *more):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        return tag("-", tmp_path / "out.jsonl", *more)

    kill(lambda: piped(LINES))
    assert piped(LINES.replace("gato 1 ", "rato 1 "), "--resume") == 1
    assert piped("", "--resume", "--to=jsonl") == 1
    assert piped(LINES, "--resume") == 0
    assert [json.loads(line)["id"] for line in (tmp_path / "out.jsonl").open()] == list(range(23))


def test_a_job_that_met_a_bad_record_can_go_on_past_it(tag, source, tmp_path, capsys):
    source.write_text(LINES + "{bad\n" + LINES)
    assert tag(source, output := tmp_path / "out.jsonl", "--batch-words=40") == 1
    assert not output.exists()
    assert tag(source, output, "--batch-words=40", "--resume", "--skip-bad") == 0
    assert "resuming after 22 documents" in capsys.readouterr().err
    assert [json.loads(line)["id"] for line in output.open()] == list(range(23)) * 2


def test_two_jobs_do_not_share_an_output(tag, source, tmp_path):
    with (tmp_path / ".out.jsonl.part").open("w") as draft:
        fcntl.lockf(draft, fcntl.LOCK_EX)
        assert forked(lambda: sys.exit(tag(source, tmp_path / "out.jsonl"))) == 1
    assert tag(source, tmp_path / "out.jsonl") == 0


def test_ranks_share_a_job_and_resume_it(tag, source, model_file, tmp_path):
    output, whole = tmp_path / "out.jsonl", tmp_path / "whole.jsonl"
    tag(source, whole)
    kill(lambda: tag(source, output))
    (script := tmp_path / "watched.py").write_text(
        "import os, sys\n"
        "from etiqueta import Tagger\n"
        "from etiqueta.cli.main import main\n"
        f"log = open({str(tmp_path)!r} + '/rank' + os.environ['RANK'], 'w', 1)\n"
        "def annotate(tagger, batch, real=Tagger.annotate, **options):\n"
        "    print(*(document.meta['id'] for document in batch.documents), file=log)\n"
        "    real(tagger, batch, **options)\n"
        "Tagger.annotate = annotate\n"
        "sys.exit(main())\n"
    )
    flags = ["--model", model_file, "--device=cpu", "--batch-words=30", "--resume"]
    done = torchrun(script, "tag", source, "-o", output, *flags)
    assert done.returncode == 0, done.stderr
    assert output.read_bytes() == whole.read_bytes()
    shares = [(tmp_path / f"rank{rank}").read_text().split() for rank in range(2)]
    assert all(shares)
    assert sorted(map(int, shares[0] + shares[1])) == list(range(5, 23))
