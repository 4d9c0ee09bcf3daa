import pytest
import torch

from tests.devices.simulation import kernels_as_launches, simulated_cuda


@pytest.fixture
def simulation(monkeypatch):
    """The CPU runs the references too, so that its results are the device's to the last bit."""
    monkeypatch.setenv("ETIQUETA_KERNELS", "reference")
    with simulated_cuda() as running:
        yield running


@pytest.fixture
def launches():
    """A simulation in which an operation that has a Triton kernel counts as one operator."""
    with simulated_cuda() as running, kernels_as_launches(running):
        yield running


@pytest.fixture(params=["simulated", "real"])
def cuda(request):
    """A way to ask etiqueta for a GPU: a simulated one, and a real one if the machine has it."""
    if request.param == "simulated":
        request.getfixturevalue("simulation")
    elif not torch.cuda.is_available():
        pytest.skip("there is no CUDA device")
    return request.param
