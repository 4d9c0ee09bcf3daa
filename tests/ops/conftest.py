import pytest


@pytest.fixture(params=["reference", "numba", "triton"])
def body(request, monkeypatch):
    """Runs a test on each body of the operations; Triton's in its interpreter."""
    if request.param == "triton":
        monkeypatch.setenv("TRITON_INTERPRET", "1")
        pytest.importorskip("triton")
    monkeypatch.setenv("ETIQUETA_KERNELS", request.param.replace("numba", ""))
    return request.param
