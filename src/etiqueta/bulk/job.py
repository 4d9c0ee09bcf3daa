"""One run of `etiqueta tag`, from its arguments to its output."""

from __future__ import annotations

import hashlib
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import IO

import torch

from etiqueta import __version__
from etiqueta.atomic import check_input, check_writable, regular_file, sparing_inputs, writing
from etiqueta.bulk.journal import Draft
from etiqueta.bulk.meter import Meter
from etiqueta.bulk.work import Done, Position, Rendering, Workers, cut_batches, local_workers
from etiqueta.errors import DataError, SettingWarning
from etiqueta.formats import ReadOptions, make_writer, read_documents, write_documents
from etiqueta.formats.catalog import CATALOG, SPAN_FORMATS, format_of_extension
from etiqueta.formats.documents import output_format
from etiqueta.formats.encoding import STDIN, encode_output
from etiqueta.formats.log import ReadLog
from etiqueta.formats.output.streams import opened_output, packed
from etiqueta.formats.paths import input_paths, local_files
from etiqueta.formats.records.hub import HUB_PREFIX, is_saved_dataset
from etiqueta.formats.source import ErrorHandler
from etiqueta.processes import can_fork, launched_place
from etiqueta.resources import shipped_models
from etiqueta.tagging.batching import BATCH_WORDS, as_documents, can_overlap
from etiqueta.tagging.pipeline import load_all
from etiqueta.tagging.storage import state_bytes
from etiqueta.tagging.tagger import Tagger
from etiqueta.text.document import Document

_LIKE_THE_INPUT = {
    "columns": "columns",
    "csv": "csv",
    **dict.fromkeys(("jsonl", "parquet", "doccano", "label-studio", "prodigy", "spacy"), "jsonl"),
}
_LARGE_INPUT = 2_000_000
_NOT_WRITTEN = (".xlsx", ".xls", ".ods", ".docx", ".doc", ".odt", ".pdf", ".zip", ".spacy")
_WITHOUT_LABELS = ("text", "lines")


@dataclass(frozen=True)
class Job:
    inputs: Sequence[str]
    models: Sequence[str]
    output: str | None = None
    """None is standard output."""
    format: str | None = None
    label: str | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    split: str | None = None
    on_error: ErrorHandler | None = None
    device: str = "auto"
    workers: int | None = None
    """None is two for large files on a CPU with the cores, and otherwise one."""
    batch_words: int = BATCH_WORDS
    resume: bool = False
    quiet: bool = False
    tasks: Sequence[str] | None = None
    overwrite: bool = False
    precision: str | None = None
    rules: Sequence[str] = ()

    def tagger(self, device: str | torch.device) -> Tagger:
        return load_all(self.models, self.rules, device, self.precision, self.tasks, self.overwrite)

    @property
    def chosen_format(self) -> str | None:
        """The format that was named, by itself or by an extension that says more than `.txt`."""
        if self.format is None:
            name = self.output and format_of_extension(self.output)
            return None if name in _WITHOUT_LABELS else name
        if (name := output_format(None, self.format)) in _WITHOUT_LABELS:
            raise DataError(f"the format {name!r} holds no labels; try word_tag or inline")
        return name

    @property
    def is_resumable(self) -> bool:
        if self.output is None or CATALOG[self.chosen_format or "conllu"].writer is None:
            return False
        return Path(self.output).is_file() or not Path(self.output).exists()


def run_job(job: Job) -> None:
    if (place := launched_place()) is None:
        tagger, inputs = job.tagger(job.device), Inputs(job)
        threads, device = torch.get_num_threads(), tagger.device.type
        sizes = [path.stat().st_size for path in inputs.files if path.is_file()]
        # Much of tagging is Python, which threads cannot share. More workers would cost memory.
        usual = 2 if threads > 1 and can_fork(device) and sum(sizes) >= _LARGE_INPUT else 1
        # A thread that waits for a pipe would keep Ctrl-C from ending the job.
        are_files = len(sizes) == len(inputs.files)
        reads_ahead = are_files and can_overlap(device, threads, job.batch_words)
        with local_workers(tagger, job.workers or usual, reads_ahead) as workers:
            _Run(job, inputs, workers, tagger).write()
        return
    from etiqueta.bulk import ranks

    if job.workers not in (None, 1):
        raise DataError("under torchrun each rank is a worker; use --nproc-per-node for --workers")
    tagger = job.tagger(ranks.rank_device(job.device, place))
    if place.rank:
        ranks.serve(tagger)
        return
    with ranks.rank_workers(tagger, place) as workers:
        _Run(job, Inputs(job), workers, tagger).write()


class _Run:
    def __init__(self, job: Job, inputs: Inputs, workers: Workers, tagger: Tagger) -> None:
        self.job, self.inputs, self.workers, self.tagger = job, inputs, workers, tagger
        self.model_files = [shipped_models().get(x, Path(x)) for x in (*job.models, *job.rules)]
        self._check()
        self.meter = Meter(quiet=job.quiet, to_stdout=job.output is None)
        is_text = job.reading.format in (None, "text", "lines")
        is_typed = is_text and inputs.files == [Path(STDIN)] and sys.stdin.isatty()
        if is_typed and job.output is None and job.workers in (None, 1):
            self.meter.say("Type a line of text to tag it; Ctrl-D ends.")
            self.batches = cut_batches(map(Document, filter(None, map(str.strip, sys.stdin))), 1)
        else:
            documents = self.inputs.read(job.on_error and self._report)
            self.batches = cut_batches(documents, tagger.batch_words(job.batch_words))
        opening = list(islice(self.batches, 1))
        first = opening[0].documents[0] if opening else Document("")
        self.batches = chain(iter(opening), self.batches)
        like_input = _LIKE_THE_INPUT.get(next(iter(inputs.log.formats), ""), "conllu")
        name = job.chosen_format or like_input
        if not job.chosen_format and Path(job.output or "").suffix.lower() in _NOT_WRITTEN:
            message = f"{job.output} will hold {name}, as its extension names no format of ours"
            warnings.warn(message, SettingWarning, stacklevel=2)
        tasks = [task for task, each in tagger.taggers.items() if each.label_set.scheme]
        as_tagged = replace(first, spans=first.spans | {task: [] for task in tasks})
        writer = make_writer(name, as_tagged, label=job.label) if CATALOG[name].writer else None
        self.rendering = Rendering(name, writer, job.output)

    def write(self) -> None:
        job = self.job
        try:
            if self.rendering.writer is None:
                documents = (each for done in self._results(Position()) for each in done.documents)
                write_documents(documents, job.output, self.rendering.format, label=job.label)
            elif job.output is not None and job.is_resumable:
                self._write_draft(Draft(job.output, self._identity()))
            else:
                with opened_output(job.output) as stream:
                    self._write_text(stream, None)
        finally:
            self.meter.clear()
        self.inputs.log.notes.warn()
        self.meter.finish()

    def _check(self) -> None:
        job = self.job
        if job.output is not None and job.chosen_format != "brat":
            check_writable(job.output)
        with sparing_inputs(STDIN if job.output is None else job.output):
            files = self.inputs.files and local_files(self.inputs.files)
            for path in (*files, *self.model_files):
                check_input(path)
        if job.chosen_format == "parquet" and job.output is None and sys.stdout.isatty():
            raise DataError("Parquet is not text; give a file to write with -o")
        finds_spans = any(each.label_set.scheme for each in self.tagger.taggers.values())
        if job.chosen_format in SPAN_FORMATS and not finds_spans:
            raise DataError(f"{job.chosen_format} holds spans, and the model finds none")
        if job.resume and not job.is_resumable:
            raise DataError("--resume needs a file to write (-o), and not Parquet or brat")

    def _report(self, error: DataError) -> None:
        self.meter.clear()
        if self.job.on_error is not None:
            self.job.on_error(error)

    def _identity(self) -> dict[str, object]:
        job = self.job
        return {
            "input": [*self.inputs.datasets, *map(_stamp, self.inputs.files)],
            "model": hashlib.sha256(self._model_content()).hexdigest(),
            "output format": [self.rendering.format, job.label],
            "reading options": [asdict(job.reading), job.split],
            "tasks": [sorted(job.tasks or ()), job.overwrite],
            "precision": job.precision,
            "batch size": job.batch_words,
            "version of etiqueta": __version__,
        }

    def _model_content(self) -> bytes:
        if all(each.suffix == ".safetensors" and each.is_file() for each in self.model_files):
            return b"".join(each.read_bytes() for each in self.model_files)
        # A grammar may be spread over several files.
        return state_bytes(self.tagger.state())

    def _write_draft(self, draft: Draft) -> None:
        try:
            with writing(draft.output), draft.opened(self.job.resume) as stream:
                if draft.position.documents:
                    self._skip_to(draft)
                self._write_text(stream, draft)
        except KeyboardInterrupt:
            if done := draft.position.documents:
                self.meter.say(f"stopped after {done:,} documents; add --resume to go on")
            raise

    def _skip_to(self, draft: Draft) -> None:
        """Read past what is done. Its digest vouches for a pipe, which has no size or date."""
        ends = (x.end for x in self.batches if x.end.documents >= draft.position.documents)
        if next(ends, None) != draft.position:
            raise draft.refusal("the input changed since the job began")
        self.meter.say(f"resuming after {draft.position.documents:,} documents")

    def _write_text(self, stream: IO[bytes], draft: Draft | None) -> None:
        _, writer, output = self.rendering
        assert writer is not None
        start = draft.position if draft else Position()
        if not start.documents:
            stream.write(packed(encode_output(writer.header), output))
        for done in self._results(start):
            stream.write(done.content)
            stream.flush()
            if draft is not None:
                draft.record(done.end)
        stream.write(packed(writer.footer.encode(), output))

    def _results(self, start: Position) -> Iterable[Done]:
        for done in self.workers(self.rendering, self.batches):
            yield done
            self.meter.add(done.end.documents - start.documents, done.words)
            start = done.end


class Inputs:
    """Files and standard input, or else datasets of the hub."""

    def __init__(self, job: Job) -> None:
        self.options, self.split, self.log = job.reading, job.split, ReadLog()
        names = [HUB_PREFIX * is_saved_dataset(name) + name for name in job.inputs]
        self.datasets = [name for name in names if name.startswith(HUB_PREFIX)]
        if 0 < len(self.datasets) < len(names):
            raise DataError(f"give either files or {HUB_PREFIX} datasets, not both")
        if job.split is not None and not self.datasets:
            raise DataError(f"--split is for a dataset, given as {HUB_PREFIX}NAME")
        self.files = [] if self.datasets else input_paths(names)

    def read(self, on_error: ErrorHandler | None) -> Iterator[Document]:
        if not self.datasets:
            return read_documents(self.files, self.options, on_error=on_error, log=self.log)
        self.log.formats["jsonl"] += 1
        field = self.options.text_field
        each = (as_documents(name, field, self.split, on_error) for name in self.datasets)
        return chain.from_iterable(each)


def _stamp(path: Path) -> object:
    """What changes when a file does. Of a pipe, only the name is known."""
    file = regular_file(path, 0)
    return [str(path.resolve()), file.st_size, file.st_mtime_ns] if file else str(path)
