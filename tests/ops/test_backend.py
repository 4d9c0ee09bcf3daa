"""Choosing a body, falling back, caching compiled code, and running on threads and after a fork."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import pytest
import torch

from etiqueta import EtiquetaError
from etiqueta.ops.backend import KernelWarning, Operation
from etiqueta.ops.chain import example
from etiqueta.ops.cpu import jit
from etiqueta.ops.forward_backward import forward_backward
from etiqueta.ops.viterbi import viterbi
from tests.ops.test_chain import random_chain

CHAIN = example(torch.device("cpu"))


@pytest.fixture
def fresh():
    """Viterbi, with no body chosen yet."""
    return Operation(viterbi.reference, example)


def test_each_setting_gets_its_own_body(body, fresh):
    fresh(*CHAIN)
    folder = {"reference": "ops", "numba": "cpu", "triton": "cuda"}[body]
    assert [each.__module__.split(".")[-2] for each in fresh.bodies.values()] == [folder]


def test_an_unknown_setting_is_refused(monkeypatch):
    monkeypatch.setenv("ETIQUETA_KERNELS", "refrence")
    with pytest.raises(EtiquetaError, match="expected reference or triton, got 'refrence'"):
        viterbi(*CHAIN)


def test_without_numba_the_reference_runs(fresh, monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    for name in ("viterbi", "jit"):
        monkeypatch.delitem(sys.modules, f"etiqueta.ops.cpu.{name}", raising=False)
    assert torch.equal(fresh(*CHAIN), viterbi.reference(*CHAIN))
    assert fresh.bodies == {"cpu": viterbi.reference}


@pytest.mark.parametrize(
    ("body", "name", "broken"),
    [
        ("numba", "cpu.viterbi._viterbi", jit.numba.njit(lambda *given: given.nothing)),
        ("triton", "cuda.viterbi.launch", lambda *_: None),
    ],
    indirect=["body"],
)
def test_a_kernel_that_fails_or_is_wrong_goes_with_one_warning(
    body, name, broken, fresh, monkeypatch
):
    monkeypatch.setattr(f"etiqueta.ops.{name}", broken)
    with pytest.warns(KernelWarning) as warned:
        for _ in range(2):
            assert torch.equal(fresh(*CHAIN), viterbi.reference(*CHAIN))
    assert len(warned) == 1


def test_bad_input_does_not_cost_the_kernel(fresh):
    with pytest.raises(AttributeError):
        fresh(CHAIN[0], None, CHAIN[2])
    assert fresh.bodies["cpu"] is not viterbi.reference


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_threads_and_forks_give_the_same_bits(monkeypatch):
    chain = random_chain(0, [0, *range(12), 0], labels=5)

    def results(_=None):
        return [each.tolist() for each in (viterbi(*chain), *forward_backward(*chain, True))]

    expected = results()
    monkeypatch.setattr(jit, "_BLOCK_COST", 300)
    monkeypatch.setattr(torch, "get_num_threads", lambda: 3)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(results, range(8))) == [expected] * 8
    context = multiprocessing.get_context("fork")
    child = context.Process(target=lambda: os._exit(results() != expected), daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


WORKER = """
import sys
from etiqueta.ops.cpu.jit import kernel, np

@kernel
def doubled(values):
    return values[0] * 2

found = [doubled(np.full(1, 3, kind)) for kind in sys.argv[1:]]
print(*found, doubled.stats.cache_hits.total(), "triton" in sys.modules)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is Linux's")
def test_two_workers_share_a_cache_when_the_package_cannot_be_written(tmp_path):
    (script := tmp_path / "worker.py").write_text(WORKER)
    (tmp_path / "__pycache__").touch()  # No user, not even root, can make that folder now.
    variables = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "user"), "NUMBA_CACHE_DIR": ""}

    def start(*kinds):
        command = [sys.executable, script, *kinds]
        return subprocess.Popen(command, env=variables, stdout=subprocess.PIPE, text=True)

    together = [start("int64"), start("float64")]
    assert [each.communicate()[0] for each in together] == ["6 0 False\n", "6.0 0 False\n"]
    assert start("int64", "float64").communicate()[0] == "6 6.0 2 False\n"


def test_the_triton_kernels_compile_for_gpus(tmp_path):
    if find_spec("triton") is None:
        pytest.skip("Triton is not installed")
    variables = {**os.environ, "TRITON_INTERPRET": "0", "TRITON_CACHE_DIR": str(tmp_path)}
    script = Path(__file__).with_name("compile_for_gpus.py")
    done = subprocess.run([sys.executable, script], env=variables, capture_output=True, text=True)
    assert done.stdout.split()[1::2] == ["75", "80", "90"] * 3, done.stderr
