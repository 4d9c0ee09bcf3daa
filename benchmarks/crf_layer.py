"""The CRF layer beside pytorch-crf, at batch 64 x 40 tokens x 21 tags.

Each figure is the median of calls that alternate between the two, on the same random tensors.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

import torch
import torchcrf

from benchmarks.common import argument_parser, in_turns, print_table
from etiqueta import CRFLayer


def medians(
    calls: list[Callable[[], object]], device: torch.device, repeats: int = 200
) -> list[float]:
    """Milliseconds for each call."""

    def milliseconds(call: Callable[[], object]) -> float:
        start = time.perf_counter()
        call()
        if device.type == "cuda":
            torch.cuda.synchronize(device)
        return 1000 * (time.perf_counter() - start)

    return in_turns([partial(milliseconds, call) for call in calls], repeats)


def compare(name: str, lengths: torch.Tensor, device: torch.device) -> list[list[object]]:
    layer, peer = CRFLayer(21).to(device), torchcrf.CRF(21, batch_first=True).to(device)
    emissions = torch.randn(64, 40, 21, device=device, requires_grad=True)
    labels = torch.randint(21, (64, 40), device=device)
    mask = (torch.arange(40) < lengths[:, None]).to(device)
    training = medians(
        [
            lambda: layer(emissions, labels, mask).backward(),
            lambda: (-peer(emissions, labels, mask, "mean")).backward(),
        ],
        device,
    )
    with torch.no_grad():
        decoding = medians(
            [lambda: layer.decode(emissions, mask).tolist(), lambda: peer.decode(emissions, mask)],
            device,
        )
    steps = {"forward and backward": training, "decoding, to lists": decoding}
    return [
        [name, step, ours, theirs, f"{theirs / ours:.1f}×"]
        for step, (ours, theirs) in steps.items()
    ]


def main() -> None:
    arguments = argument_parser(__doc__).parse_args()
    device = torch.device(arguments.device)
    torch.manual_seed(0)
    rows = compare("all 40", torch.full((64,), 40), device)
    rows += compare("10 to 40", torch.randint(10, 41, (64,)), device)
    header = ["lengths", "step", "`CRFLayer`, ms", "pytorch-crf, ms", "ratio"]
    print_table("crf-layer", header, rows, arguments.write)


if __name__ == "__main__":
    main()
