"""The simulation catches each kind of fault, planted in the real decoder, and nothing else."""

import pytest
import torch

import etiqueta
from etiqueta.models import crf
from tests.devices.simulation import DEVICE, DeviceFault, refuse_waits_in_time_loops


def steps(offsets):
    """How many words each time step has, when all sentences are equally long."""
    return [len(offsets) - 1] * int(offsets[1])


def on_the_host(emissions, offsets):
    return emissions + torch.zeros(emissions.shape[1])


def host_indexed_by_device(emissions, offsets):
    return torch.zeros(len(emissions))[offsets[:1]]


def host_index_select(emissions, offsets):
    return emissions.index_select(0, torch.arange(len(emissions)))


def written_to_the_host(emissions, offsets):
    return torch.zeros(()).add_(emissions.sum())


def straight_to_numpy(emissions, offsets):
    return emissions.numpy()


def integer_product(emissions, offsets):
    return emissions.long() @ emissions.long().T


def operator_of_the_cpu_alone(emissions, offsets):
    return torch.histogram(emissions, 3)


def item_at_each_step(emissions, offsets):
    return [step.max().item() for step in emissions.split(steps(offsets))]


def mask_at_each_step(emissions, offsets):
    return [step[step > 0] for step in emissions.split(steps(offsets))]


def copy_at_each_step(emissions, offsets):
    return [torch.tensor([size], device=emissions.device) for size in steps(offsets)]


def branch_now_and_then(emissions, offsets):
    return [bool(step.any()) for step in emissions.split(steps(offsets))[::32]]


def harmless(emissions, offsets):
    scaled = emissions[torch.arange(len(emissions))] * torch.tensor(2.0)
    return scaled.sum().item(), [step.amax() for step in emissions.split(steps(offsets))]


@pytest.fixture
def decode_with(trained, tmp_path, monkeypatch, request):
    trained("pos-crf").save(tmp_path / "model.safetensors")
    simulation, viterbi = request.getfixturevalue("simulation"), crf.viterbi
    tagger = etiqueta.load(tmp_path / "model.safetensors", "cuda")

    def decode(plant):
        def planted(emissions, moves, offsets):
            assert emissions.device == DEVICE
            plant(emissions, offsets)
            return viterbi(emissions, moves, offsets)

        monkeypatch.setattr(crf, "viterbi", planted)
        refuse_waits_in_time_loops(
            simulation,
            lambda: tagger.tag_batch([["o", "gato"]] * 33),
            lambda: tagger.tag_batch([["o", "gato"] * 33]),
        )

    return decode


@pytest.mark.parametrize(
    ("plant", "message"),
    [
        (on_the_host, "add.Tensor got tensors on cpu and"),
        (host_indexed_by_device, "index.Tensor got tensors on cpu and"),
        (host_index_select, "index_select.default got tensors on cpu and"),
        (written_to_the_host, "add_.Tensor got tensors on cpu and"),
        (straight_to_numpy, "numpy"),
        (integer_product, "mm has no CUDA kernel for torch.int64"),
        (operator_of_the_cpu_alone, "histogram.bin_ct has no CUDA kernel"),
        (item_at_each_step, "waits more often"),
        (mask_at_each_step, "waits more often"),
        (copy_at_each_step, "waits more often"),
        (branch_now_and_then, "waits more often"),
    ],
)
def test_a_planted_fault_is_caught(plant, message, decode_with):
    with pytest.raises(DeviceFault, match=message):
        decode_with(plant)


def test_what_cuda_allows_passes(decode_with, simulation):
    decode_with(harmless)
    assert simulation.operators["aten::amax", torch.float32] > 64
