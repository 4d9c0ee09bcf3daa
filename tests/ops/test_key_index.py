from collections import Counter

import numpy as np
import pytest
import torch

from etiqueta.ops.arrays import ON_HOST, DeviceArrays
from etiqueta.ops.key_index import KeyIndex, count_keys


@pytest.mark.parametrize("domain", [50, 10**5, 10**7, 2**62])
@pytest.mark.parametrize("size", [0, 1, 3000])
@pytest.mark.parametrize("asked", [0, 10, 5000])
def test_finds_what_a_dict_finds(domain, size, asked):
    random = torch.Generator().manual_seed(size + asked)
    drawn = torch.randint(domain, (size,), generator=random)
    keys, counts = count_keys(drawn, domain)
    assert dict(zip(keys.tolist(), counts.tolist(), strict=True)) == Counter(drawn.tolist())
    queries = torch.cat([drawn[:asked], torch.randint(domain, (asked,), generator=random)])
    numbers = {key: number for number, key in enumerate(keys.tolist(), start=7)}
    for arrays in (ON_HOST, DeviceArrays(keys.device)):
        index = KeyIndex(keys.numpy(), domain, np.arange(7, 7 + len(keys)), arrays)
        found = index.find(arrays.constant(queries.numpy(), index.dtype))
        assert found.tolist() == [numbers.get(query, 0) for query in queries.tolist()]
