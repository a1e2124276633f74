"""The blocks of the diagrams: a component with its copies, or in a large system a model."""

from collections import Counter
from typing import NamedTuple

from windfmu.results.summary_types import RunSummary
from windfmu.results.wording import plain_names

_MOST_BLOCKS = 24
_MOST_LETTERS = 26


class Block(NamedTuple):
    """One box of a diagram.

    Attributes:
        name: Its label, such as "battery" or "5 × turbine.rotor".
        model: The model of its components.
        members: How many components it stands for.
    """

    name: str
    model: str
    members: int = 1


def shortened(text: str) -> str:
    """A label, cut to the length that fits a block."""
    return text if len(text) <= _MOST_LETTERS else f"{text[: _MOST_LETTERS - 1]}…"


def _blocks_by_model(models: dict[str, str]) -> dict[str, Block]:
    """A block for each of the commonest models, and one for all other components."""
    commonest = dict(Counter(models.values()).most_common(_MOST_BLOCKS - 1))
    others = len(models) - sum(commonest.values())
    blocks = {}
    for name, model in models.items():
        members = commonest.get(model, others)
        if members == 1:
            blocks[name] = Block(name, model)
        elif model in commonest:
            blocks[name] = Block(f"{members:,} × {model}", model, members)
        else:
            blocks[name] = Block(f"{members:,} others", "several models", members)
    return blocks


def blocks_of(summary: RunSummary) -> dict[str, Block]:
    """The block that stands for each component of a run, by the component's name."""
    models = {name: component["model"] for name, component in summary["components"].items()}
    plain = plain_names(summary)
    copies = Counter((plain[name], model) for name, model in models.items())
    if len(copies) > _MOST_BLOCKS:
        return _blocks_by_model(models)
    blocks = {}
    for name, model in models.items():
        members = copies[plain[name], model]
        label = f"{members:,} × {plain[name]}" if members > 1 else name
        blocks[name] = Block(label, model, members)
    return blocks
