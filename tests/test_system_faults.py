"""Closed streams, full disks, forks among threads, and what Windows does differently."""

import gc
import io
import multiprocessing
import os
import signal
import stat
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

from etiqueta import processes
from etiqueta.atomic import check_folder, check_writable, new_folder, replacing
from etiqueta.cli.main import main
from etiqueta.errors import DataError
from tests.processes import forked, has_ended, wait_until

resource = pytest.importorskip("resource")
TEXT = "A Maria 😀 mora em Lisboa.\n\n"


@pytest.fixture
def source(tmp_path):
    (path := tmp_path / "in.txt").write_text(TEXT * 20, "utf-8")
    return path


def with_closed(streams, *words):
    """The exit status of a command whose `streams` lead to a pipe that nobody reads."""

    def command():
        reading, writing = os.pipe()
        os.close(reading)
        for name in streams:
            os.dup2(writing, descriptor := {"stdout": 1, "stderr": 2}[name])
            setattr(sys, name, os.fdopen(descriptor, "w", 1))
        os._exit(main(list(map(str, words))))

    return forked(command)


def test_closed_streams_do_not_stop_the_work(sample, tmp_path):
    both, model, out = ["stdout", "stderr"], tmp_path / "m.safetensors", tmp_path / "out.jsonl"
    assert with_closed(both, "train", "pos-hmm", "--train", sample[1], "-o", model) == 0
    (tmp_path / "a.jsonl").write_text('{"text": "Oi"}\n{\n{"text": "Fim"}\n')
    assert with_closed(both, "tag", tmp_path / "a.jsonl", "-m", model, "--skip-bad", "-o", out) == 0
    assert len(out.read_text().splitlines()) == 2
    assert with_closed(both, "convert", tmp_path / "a.jsonl", tmp_path / "b.jsonl") == 1


@pytest.mark.parametrize("out", ["-", "/dev/stdout"])
def test_a_closed_output_ends_a_command_quietly(source, out):
    assert with_closed(["stdout"], "convert", source, out, "--to", "conllu") == 0


@pytest.mark.parametrize("out", ["a.conllu", "a.parquet", "brat"])
def test_a_file_that_grows_too_large_is_named_and_removed(
    source, pipeline, model_file, tmp_path, out
):
    pipeline(TEXT)  # Compiling would write files too.

    def command():
        sys.stderr = io.StringIO()
        resource.setrlimit(resource.RLIMIT_FSIZE, (200, -1))
        flags = ["--to", "brat"] * (out == "brat")
        status = main(
            ["tag", str(source), "-m", str(model_file), "-o", str(tmp_path / out), *flags]
        )
        message, sys.stderr = sys.stderr.getvalue(), sys.__stderr__
        resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
        assert status == 1
        assert message.endswith(f"{out}: cannot be written: File too large\n"), message

    assert forked(command) == 0
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.skipif(not Path("/proc/self").is_dir(), reason="needs a folder that takes no files")
def test_a_folder_that_takes_no_files_is_found_at_once(tmp_path):
    for check in (check_writable, check_folder):
        with pytest.raises(DataError, match=r"^/proc/new/out: cannot be written"):
            check("/proc/new/out")
        check(tmp_path / "new/out")
    assert not list(tmp_path.iterdir())


def test_an_empty_folder_is_filled_and_not_replaced(tmp_path, monkeypatch):
    tmp_path.chmod(0o751)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(KeyError), new_folder(".") as folder:
        (folder / "half").touch()
        raise KeyError
    with new_folder(".") as folder:
        (folder / "a").touch()
    assert list(Path().iterdir()) == [Path("a")]
    assert stat.S_IMODE(tmp_path.stat().st_mode) == 0o751


def test_a_terminated_job_leaves_no_folder(tmp_path):
    def job():
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        with new_folder(tmp_path / "out"):
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(60)

    assert forked(job) == 143
    assert not list(tmp_path.iterdir())


def test_threads_may_replace_one_file(tmp_path):
    with replacing(tmp_path / "a") as first, replacing(tmp_path / "a") as second:
        first.write_text("first")
        second.write_text("second")
    assert (tmp_path / "a").read_text() == "first"


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_a_fork_while_another_thread_tags(pipeline):
    expected, is_done = pipeline(TEXT).columns, threading.Event()

    def keep_tagging():
        for number in iter(lambda: None if is_done.is_set() else os.urandom(4).hex(), None):
            pipeline(f"{TEXT} {number} " * 20)

    def child():
        signal.alarm(60)
        assert gc.isenabled()
        assert pipeline(TEXT).columns == expected

    (thread := threading.Thread(target=keep_tagging)).start()
    try:
        assert [forked(child) for _ in range(6)] == [0] * 6
    finally:
        is_done.set()
        thread.join()


@pytest.mark.parametrize("command", ["preview", "unsure"])
def test_an_emoji_reaches_an_output_in_a_windows_code_page(
    command, source, model_file, monkeypatch
):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main([command, str(source), *["-m", str(model_file)] * (command == "unsure")]) == 0
    assert "😀" in sys.stdout.buffer.getvalue().decode()


def test_a_worker_ends_with_its_parent_though_it_keeps_the_number(tmp_path):
    def worker(parent):
        os.getppid = lambda: parent
        processes.follow_parent(parent)
        with replacing(tmp_path / "pid") as scratch:
            scratch.write_text(str(os.getpid()))
        time.sleep(60)

    def parent():
        multiprocessing.get_context("fork").Process(target=worker, args=[os.getpid()]).start()
        wait_until((tmp_path / "pid").exists)
        os._exit(0)

    multiprocessing.get_context("fork").Process(target=parent).start()
    wait_until((tmp_path / "pid").exists)
    wait_until(lambda: has_ended(int((tmp_path / "pid").read_text())), 30)


@pytest.mark.parametrize("content", ['{"text": "Oi"}\n', '{"text": "Oi", "id": "\\u0001"}\n'])
@pytest.mark.parametrize("name", ["harem-xml", "parquet", "brat"])
def test_no_open_file_is_removed_or_renamed(name, content, model_file, tmp_path, monkeypatch):
    def like_windows(function):
        def checked(*paths, **options):
            opened = [Path(each.path) for each in psutil.Process().open_files()]
            assert not any(file.is_relative_to(path) for file in opened for path in paths)
            return function(*paths, **options)

        return checked

    (tmp_path / "a.jsonl").write_text(content)
    words = ["tag", tmp_path / "a.jsonl", "-m", model_file, "--to", name, "-o", tmp_path / "out"]
    for method in ("unlink", "replace", "rename"):
        monkeypatch.setattr(Path, method, like_windows(getattr(Path, method)))
    monkeypatch.setattr("etiqueta.bulk.journal.sys", type("Windows", (), {"platform": "win32"}))
    assert main(list(map(str, words))) == (name == "harem-xml" and "id" in content)
    assert not list(tmp_path.glob(".*"))
