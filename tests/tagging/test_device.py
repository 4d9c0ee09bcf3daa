import pytest
import torch

from etiqueta.errors import SettingWarning
from etiqueta.tagging.device import resolve_device


@pytest.mark.parametrize(
    ("gpu", "built", "expected"),
    [
        ((6, 1), "sm_75 sm_80 compute_90", "cpu"),
        ((8, 0), "sm_75 sm_86", "cpu"),
        ((12, 0), "sm_80 sm_90", "cpu"),
        ((8, 9), "sm_75 sm_86", "cuda"),
        ((12, 0), "sm_90 compute_90", "cuda"),
        ((12, 1), "sm_120", "cuda"),
        ((9, 4), "gfx942", "cuda"),
    ],
)
def test_auto_takes_a_gpu_only_if_torch_has_code_for_it(monkeypatch, recwarn, gpu, built, expected):
    answers = {"is_available": True, "get_device_capability": gpu, "get_arch_list": built.split()}
    for name, answer in {**answers, "current_device": 0, "device_count": 1}.items():
        monkeypatch.setattr(torch.cuda, name, lambda answer=answer: answer)
    assert resolve_device("auto").type == expected
    assert [each.category for each in recwarn] == [SettingWarning] * (expected == "cpu")
