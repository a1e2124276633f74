"""The blocks of the diagrams: a component with its copies, or in a large system a model."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from windfmu.results.wording import plain_names

_MOST_BLOCKS = 24
_MOST_LETTERS = 26


class Block(NamedTuple):
    name: str
    model: str
    members: int = 1


def shortened(text: str) -> str:
    return text if len(text) <= _MOST_LETTERS else f"{text[: _MOST_LETTERS - 1]}…"


def blocks_of(summary: Mapping[str, Any]) -> dict[str, Block]:
    """By the name of each component."""
    models = {name: component["model"] for name, component in summary["components"].items()}
    kinds = {name: (plain, models[name]) for name, plain in plain_names(summary).items()}
    if len(copies := Counter(kinds.values())) <= _MOST_BLOCKS:
        return {
            name: Block(f"{many:,} × {plain}" if many > 1 else name, model, many)
            for name, (plain, model) in kinds.items()
            for many in [copies[plain, model]]
        }
    counts = Counter(models.values())
    kept = dict(counts.most_common(_MOST_BLOCKS - 1))
    others = len(models) - sum(kept.values())

    def block(name: str, model: str) -> Block:
        members = kept.get(model, others)
        if members == 1:
            return Block(name, model)
        if model in kept:
            return Block(f"{members:,} × {model}", model, members)
        return Block(f"{members:,} others", "several models", members)

    return {name: block(name, model) for name, model in models.items()}
