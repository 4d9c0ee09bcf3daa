"""One run of `etiqueta tag`, from its arguments to its output."""

from __future__ import annotations

import hashlib
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import IO

import torch

from etiqueta import __version__
from etiqueta.atomic import check_writable, writing
from etiqueta.bulk.inputs import Inputs
from etiqueta.bulk.journal import Draft
from etiqueta.bulk.meter import Meter
from etiqueta.bulk.work import Batch, Done, Mark, Rendering, cut_batches
from etiqueta.bulk.workers import Crew, local_crew
from etiqueta.errors import DataError, SettingWarning
from etiqueta.formats import ReadOptions, encode_output, output_format, write_documents
from etiqueta.formats.catalog import CATALOG, SPAN_FORMATS, format_of_extension
from etiqueta.formats.output.streams import opened_output, packed
from etiqueta.formats.source import ErrorHandler
from etiqueta.processes import can_fork, launched_place
from etiqueta.resources import shipped_models
from etiqueta.tagging.batching import BATCH_WORDS, can_overlap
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
    with _crew_and_tagger(job) as staff:
        if staff is not None:
            _Run(job, *staff).write()


@contextmanager
def _crew_and_tagger(job: Job) -> Iterator[tuple[Crew, Tagger] | None]:
    """None in a rank that only serves rank 0, once it has."""
    if (place := launched_place()) is None:
        tagger = job.tagger(job.device)
        workers = job.workers or _default_workers(job, tagger)
        with local_crew(tagger, workers, _reads_ahead(job, tagger)) as crew:
            yield crew, tagger
        return
    from etiqueta.bulk import ranks

    if job.workers not in (None, 1):
        raise DataError("under torchrun each rank is a worker; use --nproc-per-node for --workers")
    tagger = job.tagger(ranks.rank_device(job.device, place))
    if place.rank:
        ranks.serve(tagger)
        yield None
        return
    with ranks.ranks_crew(tagger, place) as crew:
        yield crew, tagger


def _default_workers(job: Job, tagger: Tagger) -> int:
    """Much of tagging is Python, which threads cannot share. More than two would cost memory."""
    if torch.get_num_threads() < 2 or not can_fork(tagger.device.type):
        return 1
    files = Inputs(job.inputs, job.reading, job.split).files
    return 2 if sum(path.stat().st_size for path in files if path.is_file()) >= _LARGE_INPUT else 1


def _reads_ahead(job: Job, tagger: Tagger) -> bool:
    """Never from a pipe, where a thread that waits for input would keep Ctrl-C from ending us."""
    if not can_overlap(tagger.device.type, torch.get_num_threads(), job.batch_words):
        return False
    return all(path.is_file() for path in Inputs(job.inputs, job.reading, job.split).files)


class _Run:
    def __init__(self, job: Job, crew: Crew, tagger: Tagger) -> None:
        self.job, self.crew, self.tagger = job, crew, tagger
        self.model_files = [shipped_models().get(x, Path(x)) for x in (*job.models, *job.rules)]
        self.inputs = Inputs(job.inputs, job.reading, job.split)
        self._check()
        self.meter = Meter(quiet=job.quiet, to_stdout=job.output is None)
        if self.inputs.is_typed and job.output is None and job.workers in (None, 1):
            own, self.batches = None, self._typed_batches()
        else:
            own, documents = self.inputs.read(job.on_error and self._report)
            self.batches = cut_batches(documents, tagger.batch_words(job.batch_words))
        opening = list(islice(self.batches, 1))
        first = opening[0].documents[0] if opening else Document("")
        self.batches = chain(iter(opening), self.batches)
        name = job.chosen_format or _LIKE_THE_INPUT.get(own or "", "conllu")
        if not job.chosen_format and Path(job.output or "").suffix.lower() in _NOT_WRITTEN:
            message = f"{job.output} will hold {name}, as its extension names no format of ours"
            warnings.warn(message, SettingWarning, stacklevel=2)
        tasks = [task for task, each in tagger.taggers.items() if each.label_set.scheme]
        as_tagged = replace(first, spans=first.spans | {task: [] for task in tasks})
        writer = CATALOG[name].writer
        self.rendering = Rendering(name, writer and writer(as_tagged, job.label), job.output)

    def write(self) -> None:
        job = self.job
        try:
            if self.rendering.writer is None:
                documents = chain.from_iterable(done.documents for done in self._results(Mark()))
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
        self.inputs.refuse_as_output(job.output, self.model_files)
        if job.chosen_format == "parquet" and job.output is None and sys.stdout.isatty():
            raise DataError("Parquet is not text; give a file to write with -o")
        finds_spans = any(each.label_set.scheme for each in self.tagger.taggers.values())
        if job.chosen_format in SPAN_FORMATS and not finds_spans:
            raise DataError(
                f"the format {job.chosen_format!r} holds spans, and the model finds none"
            )
        if job.resume and not job.is_resumable:
            raise DataError(
                "--resume needs a file to write (-o), in any format but Parquet or brat"
            )

    def _report(self, error: DataError) -> None:
        self.meter.clear()
        if self.job.on_error is not None:
            self.job.on_error(error)

    def _typed_batches(self) -> Iterator[Batch]:
        self.meter.say("Type a line of text to tag it; Ctrl-D ends.")
        return cut_batches(map(Document, filter(None, map(str.strip, sys.stdin))), 1)

    def _identity(self) -> dict[str, object]:
        job = self.job
        is_partial = job.tasks is not None or job.overwrite
        return {
            "input": self.inputs.stamps(),
            "model": hashlib.sha256(self._model_content()).hexdigest(),
            "output format": [self.rendering.format, job.label],
            "reading options": [asdict(job.reading), job.split],
            **({"tasks": [sorted(job.tasks or ()), job.overwrite]} if is_partial else {}),
            **({"precision": job.precision} if job.precision else {}),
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
                if draft.mark.documents:
                    self._skip_to(draft)
                self._write_text(stream, draft)
        except KeyboardInterrupt:
            if done := draft.mark.documents:
                self.meter.say(f"stopped after {done:,} documents; add --resume to go on")
            raise

    def _skip_to(self, draft: Draft) -> None:
        """Read past what is done. Its digest vouches for a pipe, which has no size or date."""
        ends = (batch.end for batch in self.batches)
        if next((end for end in ends if end.documents >= draft.mark.documents), None) != draft.mark:
            raise draft.refusal("the input changed since the job began")
        self.meter.say(f"resuming after {draft.mark.documents:,} documents")

    def _write_text(self, stream: IO[bytes], draft: Draft | None) -> None:
        _, writer, output = self.rendering
        assert writer is not None
        start = draft.mark if draft else Mark()
        if not start.documents:
            stream.write(packed(encode_output(writer.header), output))
        for done in self._results(start):
            stream.write(done.content)
            stream.flush()
            if draft is not None:
                draft.record(done.end)
        stream.write(packed(writer.footer.encode(), output))

    def _results(self, start: Mark) -> Iterable[Done]:
        for done in self.crew(self.rendering, self.batches):
            yield done
            self.meter.add(done.end.documents - start.documents, done.words)
            start = done.end
