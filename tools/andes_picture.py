"""Remakes docs/images/andes.png. It needs Chromium and ANDES's runs: python tools/andes_picture.py

The plants are those of the tests.
"""

import sys
from importlib import import_module
from pathlib import Path

from plotly.subplots import make_subplots
from readme_picture import photograph

import windfmu

ROOT = Path(__file__).parents[1]
PICTURE = ROOT / "docs" / "images" / "andes.png"
SHOWN = 5.0  # s, after which the curves are level
HEIGHT = 760  # pixels
LINES = {
    "ANDES": {"color": "#b0b0b0", "width": 5},
    "windfmu": {"color": "#0b5cad", "width": 1.5},
}


def main() -> None:
    sys.path.insert(0, str(ROOT / "tests"))
    plants = import_module("support.ac_plants")
    cases = plants.ANDES_CASES
    figure = make_subplots(
        rows=len(cases) // 2, cols=2, subplot_titles=cases, shared_xaxes=True, vertical_spacing=0.07
    )
    for number, case in enumerate(cases):
        ours = windfmu.run(plants.andes_plant(case)).table.set_index("time")["bus.frequency"]
        row, column = divmod(number, 2)
        for name, frequency in (("ANDES", plants.andes_frequency(case)), ("windfmu", ours)):
            shown = frequency.loc[:SHOWN]
            figure.add_scatter(
                x=shown.index,
                y=shown,
                name=name,
                line=LINES[name],
                showlegend=number == 0,
                row=row + 1,
                col=column + 1,
            )
    figure.update_xaxes(title_text="Time (s)", row=len(cases) // 2)
    figure.update_yaxes(title_text="Hz", col=1)
    figure.update_annotations(font_size=13)
    figure.update_layout(template="plotly_white", legend={"orientation": "h", "y": 1.08})
    photograph(figure, PICTURE, HEIGHT)


if __name__ == "__main__":
    main()
