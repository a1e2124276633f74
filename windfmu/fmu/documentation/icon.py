"""model.png: a block with its inputs on the left and its outputs on the right."""

import io
from collections.abc import Sequence

from PIL import Image, ImageDraw, ImageFont

_MOST_PORTS, _MOST_LETTERS = 12, 40
_LINE, _PIN, _GAP = 22, 14, 10  # pixels
_INK, _PAPER, _BAND = "#1b2733", "#ffffff", "#1f5f8b"


def _shortened(text: str) -> str:
    return text if len(text) <= _MOST_LETTERS else f"{text[: _MOST_LETTERS - 3]}..."


def _labels(names: Sequence[str]) -> list[str]:
    if len(names) > _MOST_PORTS:
        names = [*names[: _MOST_PORTS - 1], f"and {len(names) - _MOST_PORTS + 1} more"]
    return [_shortened(name) for name in names]


def icon(title: str, inputs: Sequence[str], outputs: Sequence[str]) -> bytes:
    small, large = ImageFont.load_default(14), ImageFont.load_default(18)
    title, sides = _shortened(" ".join(title.split())), (_labels(inputs), _labels(outputs))
    text_width = sum(max(map(small.getlength, side), default=0) for side in sides) + 4 * _GAP
    width = round(max(text_width, large.getlength(title))) + 2 * (_PIN + _GAP)
    top = 2 * _LINE
    image = Image.new("RGBA", (width, top + _LINE * max(*map(len, sides), 1) + _GAP))
    draw, right = ImageDraw.Draw(image), width - 1 - _PIN
    draw.rectangle((_PIN, 0, right, image.height - 1), _PAPER, _BAND, 2)
    draw.rectangle((_PIN, 0, right, top - _GAP), _BAND)
    draw.text((width / 2, (top - _GAP) / 2), title, _PAPER, large, "mm")
    places = ((0, _PIN + _GAP, "lm"), (right + 1, right - _GAP, "rm"))
    for side, (pin, x, anchor) in zip(sides, places, strict=True):
        for row, label in enumerate(side):
            y = top + _LINE * row + _LINE // 2
            draw.polygon([(pin, y - 5), (pin + _PIN - 1, y), (pin, y + 5)], _BAND)
            draw.text((x, y), label, _INK, small, anchor)
    buffer = io.BytesIO()
    image.save(buffer, "PNG")
    return buffer.getvalue()
