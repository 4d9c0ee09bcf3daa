"""What CUDA can run, and which of its operators make the host wait."""

from functools import cache
from importlib.resources import files

import torch
import yaml

# PyTorch's table of kernels does not list dtypes. These operators go to cuBLAS or cuDNN, or are
# compiled for floating point alone, although a CPU runs most of them on integers too.
_FLOATS_ONLY = set(
    "mm bmm mv dot vdot addmm addbmm baddbmm addmv _sparse_mm convolution avg_pool2d "
    "max_pool2d_with_indices max_pool3d_with_indices _embedding_bag _embedding_bag_forward_only "
    "segment_reduce _cdist_forward".split()
)
_NO_BOOLS = set("topk kthvalue median searchsorted bucketize bincount histc".split())
_BARELY_SUPPORTED = (torch.uint16, torch.uint32, torch.uint64)
_COPIES = ("_to_copy", "copy_", "view", "clone", "detach")
_WAITS = {"equal", "histc", "isin", "multinomial"}


@cache
def _native_functions():
    text = (files("torchgen") / "packaged/ATen/native/native_functions.yaml").read_text()
    entries = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    return {entry["func"].partition("(")[0]: entry for entry in entries}


@cache
def _has_kernel(name):
    if (entry := _native_functions().get(name)) is None:
        return False
    if "structured_delegate" in entry:
        return _has_kernel(entry["structured_delegate"])
    if "dispatch" not in entry or "ufunc_inner_loop" in entry:
        return True  # Written in terms of other operators, or generated for CPU and CUDA alike.
    keys = {key.strip() for group in entry["dispatch"] for key in group.split(",")}
    if not keys & {"CPU", "CUDA"} and "SparseCUDA" in keys:
        return True  # It takes or makes only sparse tensors.
    return any(key == "CUDA" or key.startswith("Composite") for key in keys)


@cache
def missing_kernel(operator, dtype):
    """Why CUDA could not run `operator` on a first tensor of `dtype`, or None."""
    name = operator.name().removeprefix("aten::")
    if not _has_kernel(name):
        return f"{name} has no CUDA kernel"
    family = name.partition(".")[0]
    if (
        (family.removesuffix("_") in _FLOATS_ONLY and not dtype.is_floating_point)
        or (family in _NO_BOOLS and dtype == torch.bool)
        or (dtype in _BARELY_SUPPORTED and family not in _COPIES)
    ):
        return f"{name} has no CUDA kernel for {dtype}"
    return None


def makes_host_wait(operator, arguments, keywords):
    """Whether the result's value or shape has to be known on the host."""
    family = operator.overloadpacket.__name__
    if family in ("index", "index_put", "index_put_", "_index_put_impl_"):
        return any(each is not None and each.dtype == torch.bool for each in arguments[1])
    if family == "repeat_interleave":
        return keywords.get("output_size") is None
    return family in _WAITS or _depends_on_data(operator)


@cache
def _depends_on_data(operator):
    tags = {torch.Tag.dynamic_output_shape, torch.Tag.data_dependent_output}
    return not tags.isdisjoint(operator.tags)
