"""Fill a template into one HTML file that needs no network, script or other file.

A template extends `page.html.j2`, fills its `content` block, and may import `parts.html.j2`.
Everything that it is given is escaped, except the charts, which escape their own text.
"""

import math
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2

from limbload.edge.atomic import replacing

TEMPLATES = Path(__file__).with_name("templates")


def number(value: float | None, decimals: int = 0, *, signed: bool = False) -> str:
    """A number for reading, or a dash where there is none. Templates have it as a filter."""
    if value is None or not math.isfinite(value):
        return "–"
    rounded = round(float(value), decimals) + 0.0  # adding zero turns -0.0 into 0.0
    text = f"{rounded:{'+' if signed and rounded else ''},.{decimals}f}"
    # A comma would read as a decimal mark in much of the world.
    return text.replace(",", "\N{NARROW NO-BREAK SPACE}").replace("-", "\N{MINUS SIGN}")


def render(
    template: Path, *, title: str, subtitle: str = "", simulated: bool = False, **context: Any
) -> str:
    """The page as text. `simulated` puts a banner on it that also prints."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([template.parent, TEMPLATES]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = number
    environment.globals["version"] = version("limbload")
    page = environment.get_template(template.name)
    return page.render(title=title, subtitle=subtitle, simulated=simulated, **context)


def write(path: Path, html: str) -> None:
    """Save a rendered page whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_text(html, encoding="utf-8", errors="replace")
