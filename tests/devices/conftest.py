import pytest
import torch

from tests.devices.simulation import simulated_cuda


@pytest.fixture
def simulation():
    with simulated_cuda() as running:
        yield running


@pytest.fixture(params=["simulated", "real"])
def cuda(request):
    """A way to ask etiqueta for a GPU: a simulated one, and a real one if the machine has it."""
    if request.param == "simulated":
        request.getfixturevalue("simulation")
    elif not torch.cuda.is_available():
        pytest.skip("there is no CUDA device")
    return request.param
