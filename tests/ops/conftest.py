import os

import pytest


@pytest.fixture(params=["reference", "numba", "triton"])
def body(request, monkeypatch):
    """Runs a test on each body of the operations; Triton's in its interpreter."""
    if request.param == "triton":
        pytest.importorskip("triton")
        if os.environ["TRITON_INTERPRET"] != "1":
            pytest.skip("Triton compiles for the GPU here: set TRITON_INTERPRET=1")
    monkeypatch.setenv("ETIQUETA_KERNELS", request.param.replace("numba", ""))
    return request.param
