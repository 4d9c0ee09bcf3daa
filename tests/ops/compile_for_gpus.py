"""Compiles the Triton kernels for three generations of GPU, which needs none."""

import triton
from triton.backends.compiler import GPUTarget
from triton.compiler import ASTSource

from etiqueta.ops.cuda.forward_backward import _forward_backward
from etiqueta.ops.cuda.template_sum import _look_up
from etiqueta.ops.cuda.viterbi import _viterbi

INTEGERS = {"offsets": "*i64", "path": "*i64", "gold": "*i64", "K": "i32", "recentre": "i32"}
INTEGERS |= dict.fromkeys("at sentences terms terms_of strides ranges keys".split(), "*i64")
INTEGERS |= dict.fromkeys("size asked width longest count".split(), "i32")
INTEGERS |= {"digits": "*i32", "tables": "*i32"}
CASES = {
    75: ("*fp32", {"ROWS": 8, "WIDTH": 512, "gold": None, "moved": None}),
    80: ("*fp32", {"ROWS": 32, "WIDTH": 32}),
    90: ("*fp64", {"ROWS": 2, "WIDTH": 2}),
}
LOOK_UPS = {
    75: ("*i32", {"SUMS": False, "WORDS": 128, "LABELS": 1}),
    80: ("*fp32", {"SUMS": True, "WORDS": 128, "LABELS": 32}),
    90: ("*fp32", {"SUMS": True, "WORDS": 128, "LABELS": 64}),
}

for kernel, cases in (_viterbi, CASES), (_forward_backward, CASES), (_look_up, LOOK_UPS):
    for capability, (scores, given) in cases.items():
        fixed = {name: given[name] for name in kernel.arg_names if name in given}
        signature = {
            name: "constexpr" if name in fixed else INTEGERS.get(name, scores)
            for name in kernel.arg_names
        }
        target = GPUTarget("cuda", capability, 32)
        if triton.compile(ASTSource(kernel, signature, fixed), target=target).asm["cubin"]:
            print(kernel.__name__, capability)
