"""A document as one HTML file that needs no network and runs no script."""

import base64
import math
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, Template

from .document import Document, Heading
from .formatting import grid


@cache
def _template() -> Template:
    loader = FileSystemLoader(Path(__file__).parent / "assets")
    environment = Environment(loader=loader, autoescape=True, trim_blocks=True)
    return environment.get_template("page.html")


def render_html(document: Document, whole: bool = True) -> str:
    """A whole page, or a fragment for a notebook."""
    return _template().render(
        document=document,
        whole=whole,
        headings=[block for block in document.blocks if isinstance(block, Heading)],
        kind_of=lambda block: type(block).__name__,
        base64=lambda content: base64.b64encode(content).decode(),
        grid=grid,
        sketch=_sketch,
    )


def _sketch(index: list[float], lower: list[float], upper: list[float]) -> dict[str, str]:
    """SVG paths for a thumbnail. Drawn by hand, as hundreds of matplotlib figures take minutes."""
    top = math.ceil(1.3 * max(value for value in index if not math.isnan(value)))

    def point(position: int, value: float) -> str:
        return (
            f"{24 + 170 * position / max(len(index) - 1, 1):.1f} "
            f"{90 - 86 * min(value / top, 1):.1f}"
        )

    line, limits = [], []
    for position, value in enumerate(index):
        if not math.isnan(value):
            joined = position > 0 and not math.isnan(index[position - 1])
            line.append(f"L{point(position, value)}" if joined else f"M{point(position, value)}h0")
        if not math.isnan(lower[position]):
            limits.append(f"M{point(position, lower[position])}L{point(position, upper[position])}")
    return {"line": "".join(line), "limits": "".join(limits), "top": str(top)}
