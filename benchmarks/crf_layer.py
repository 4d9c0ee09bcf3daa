"""The CRF layer beside pytorch-crf, on 32 rows of 128 positions and 17 labels.

Each figure is the median of calls that alternate between the two, on the same random tensors.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import torch

from benchmarks.common import argument_parser, in_turns, print_table
from etiqueta import CRFLayer

SHAPE = 32, 128, 17


def medians(
    calls: list[Callable[[], object]], device: torch.device, repeats: int = 50
) -> list[float]:
    """Milliseconds for each call."""

    def milliseconds(call: Callable[[], object]) -> float:
        start = time.perf_counter()
        call()
        if device.type == "cuda":
            torch.cuda.synchronize(device)
        return 1000 * (time.perf_counter() - start)

    return in_turns([partial(milliseconds, call) for call in calls], repeats)


def steps(lengths: torch.Tensor, device: torch.device) -> dict[str, list[Callable[[], Any]]]:
    """Our call and the peer's. Both bring their decoded labels to the host."""
    import torchcrf

    torch.manual_seed(0)
    layer, peer = CRFLayer(SHAPE[2]).to(device), torchcrf.CRF(SHAPE[2], True).to(device)
    theirs = peer.transitions, peer.start_transitions, peer.end_transitions
    layer.load_state_dict(dict(zip(("transitions", "start", "end"), theirs, strict=True)))
    emissions = torch.randn(SHAPE, device=device, requires_grad=True)
    labels = torch.randint(SHAPE[2], SHAPE[:2], device=device)
    mask = (torch.arange(SHAPE[1]) < lengths[:, None]).to(device)

    def gradient(loss: torch.Tensor, module: torch.nn.Module) -> torch.Tensor:
        return torch.autograd.grad(loss, [emissions, *module.parameters()])[0]

    return {
        "loss and gradient": [
            lambda: gradient(layer(emissions, labels, mask, "sum"), layer),
            lambda: gradient(-peer(emissions, labels, mask), peer),
        ],
        "decoding": [
            lambda: layer.decode(emissions, mask).cpu(),
            torch.no_grad()(lambda: peer.decode(emissions, mask)),
        ],
    }


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    device, rows = torch.device(arguments.device), []
    every = {"all 128": torch.full((32,), 128), "4 to 128": torch.arange(4, 129, 4)}
    for name, lengths in every.items():
        for step, calls in steps(lengths, device).items():
            ours, theirs = medians(calls, device)
            rows.append([name, step, ours, theirs, f"{theirs / ours:.1f}×"])
    header = ["lengths", "step", "`CRFLayer`, ms", "pytorch-crf, ms", "ratio"]
    print_table("crf-layer", header, rows, arguments.write)


if __name__ == "__main__":
    main()
