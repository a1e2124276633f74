"""model.png: a block with its inputs on the left and its outputs on the right."""

import io
from collections.abc import Sequence

from PIL import Image, ImageDraw, ImageFont

from windfmu.errors import first_few

_MOST_PORTS = 12  # on one side
_MOST_LETTERS = 40  # of a label
_LINE = 22  # pixels from one label to the next
_PIN = 14  # pixels that a port's arrow stands out
_GAP = 10  # pixels around text
_INK, _PAPER, _BAND = "#1b2733", "#ffffff", "#1f5f8b"


def _shortened(text: str) -> str:
    return text if len(text) <= _MOST_LETTERS else f"{text[: _MOST_LETTERS - 3]}..."


def _labels(names: Sequence[str]) -> list[str]:
    if len(names) > _MOST_PORTS:
        names = first_few(names, _MOST_PORTS - 1)  # the count of the others takes a line too
    return [_shortened(name) for name in names]


def icon(title: str, inputs: Sequence[str], outputs: Sequence[str]) -> bytes:
    """Draws the icon of an FMU, as a PNG file.

    Args:
        title: The text across its top.
        inputs: The names down its left side.
        outputs: The names down its right side.
    """
    label_font, title_font = ImageFont.load_default(14), ImageFont.load_default(18)
    title = _shortened(" ".join(title.split()))
    left, right = _labels(inputs), _labels(outputs)
    left_width = max(map(label_font.getlength, left), default=0)
    right_width = max(map(label_font.getlength, right), default=0)
    text_width = max(left_width + right_width + 4 * _GAP, title_font.getlength(title))
    width = round(text_width) + 2 * (_PIN + _GAP)
    top = 2 * _LINE  # of the first label
    height = top + _LINE * max(len(left), len(right), 1) + _GAP

    image = Image.new("RGBA", (width, height))
    draw = ImageDraw.Draw(image)
    right_edge = width - 1 - _PIN
    draw.rectangle((_PIN, 0, right_edge, height - 1), _PAPER, _BAND, 2)
    draw.rectangle((_PIN, 0, right_edge, top - _GAP), _BAND)
    draw.text((width / 2, (top - _GAP) / 2), title, _PAPER, title_font, "mm")

    def draw_side(labels: Sequence[str], pin_x: int, text_x: int, anchor: str) -> None:
        for row, label in enumerate(labels):
            y = top + _LINE * row + _LINE // 2
            draw.polygon([(pin_x, y - 5), (pin_x + _PIN - 1, y), (pin_x, y + 5)], _BAND)
            draw.text((text_x, y), label, _INK, label_font, anchor)

    draw_side(left, 0, _PIN + _GAP, "lm")
    draw_side(right, right_edge + 1, right_edge - _GAP, "rm")
    buffer = io.BytesIO()
    image.save(buffer, "PNG")
    return buffer.getvalue()
