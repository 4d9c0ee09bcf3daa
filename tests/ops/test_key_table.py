from collections import Counter

import pytest
import torch

from etiqueta.ops.key_table import KeyTable, count_keys, rank_keys


@pytest.mark.parametrize(("domain", "direct"), [(5000, 5000), (5000, 0), (2**60, 0)])
def test_each_key_keeps_one_number_as_the_table_grows(domain, direct):
    generator = torch.Generator().manual_seed(0)
    pool = torch.randint(domain, (3000,), generator=generator)
    table, seen = KeyTable(domain, direct, torch.device("cpu")), {}
    for size in (0, 1, 5, 300, 7, 4000, 4000):
        keys = pool[torch.randint(len(pool), (size,), generator=generator)]
        numbers = table.add(keys)
        assert torch.equal(table.keys[numbers], keys)
        for key, number in zip(keys.tolist(), numbers.tolist(), strict=True):
            assert seen.setdefault(key, number) == number
    assert sorted(seen.values()) == list(range(1, table.size))


@pytest.mark.parametrize("domain", [10, 10**9])
def test_ranks_follow_the_order_of_keys(domain):
    distinct, ranks = rank_keys(torch.tensor([[7, 2], [9, 7]]), domain)
    assert (distinct.tolist(), ranks.tolist()) == ([2, 7, 9], [[1, 0], [2, 1]])


@pytest.mark.parametrize("domain", [50, 2**62])
@pytest.mark.parametrize("size", [0, 1, 3000])
def test_counts_what_a_counter_counts(domain, size):
    drawn = torch.randint(domain, (size,), generator=torch.Generator().manual_seed(size))
    keys, counts = count_keys(drawn, domain)
    assert dict(zip(keys.tolist(), counts.tolist(), strict=True)) == Counter(drawn.tolist())
