"""Panels of horizontal bars side by side, as SVG."""
from dataclasses import dataclass
from html import escape
from typing import Sequence

NAMES_WIDTH, PANEL_WIDTH, BAR_WIDTH = 160, 230, 140
TOP, ROW_HEIGHT, BAR_HEIGHT = 42, 32, 20
PLAIN, STRESSED = "#9aa4b2", "#1f6feb"


@dataclass(frozen=True)
class Panel:
    title: str
    values: Sequence[float | None]
    format: str
    most: float | None = None  # a whole bar; else the greatest value is

    def label(self, row: int) -> str:
        value = self.values[row]
        return "-" if value is None else self.format.format(value)

    def share(self, row: int) -> float:
        return (self.values[row] or 0) / (self.most or max(value or 0 for value in self.values))


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}"{style}>{escape(words)}</text>'


def draw_bars(names: list[str], panels: list[Panel], stressed: list[str]) -> str:
    width = NAMES_WIDTH + PANEL_WIDTH * len(panels)
    height = TOP + ROW_HEIGHT * len(names) + 4
    lines = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
             'font-family="sans-serif" font-size="14" fill="#1f2328">',
             f'<rect width="{width}" height="{height}" fill="white"/>']
    lefts = [NAMES_WIDTH + PANEL_WIDTH * column for column in range(len(panels))]
    lines += [text(left, 26, panel.title, ' font-weight="bold"')
              for left, panel in zip(lefts, panels)]
    for row, name in enumerate(names):
        top = TOP + ROW_HEIGHT * row
        lines.append(text(NAMES_WIDTH - 12, top + 15, name, ' text-anchor="end"'))
        for left, panel in zip(lefts, panels):
            length = BAR_WIDTH * panel.share(row)
            lines.append(f'<rect x="{left}" y="{top}" width="{length:.1f}" height="{BAR_HEIGHT}" '
                         f'fill="{STRESSED if name in stressed else PLAIN}"/>')
            lines.append(text(left + length + 6, top + 15, panel.label(row)))
    return "\n".join([*lines, "</svg>\n"])
