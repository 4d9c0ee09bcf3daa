"""A variable-length Markov chain."""

from __future__ import annotations

from etiqueta.models.markov.model import MarkovModel


class VLMC(MarkovModel):
    """Each label depends on as many of the labels before it as its context tree found useful."""

    family = "vlmc"

    def summary(self) -> dict[str, int | float | str]:
        shape, is_real = self.contexts.shape, self.contexts.trust > 0
        is_leaf = is_real.index_fill(0, shape.parent[1:][is_real[1:]], False)
        lengths = shape.depth[is_leaf].bincount().tolist()
        return {
            **super().summary(),
            "automaton states": len(is_real),
            "branches": sum(lengths),
            "branches by length": ", ".join(
                f"{n}: {count}" for n, count in enumerate(lengths) if count
            ),
        }
