"""The two kinds of figure that the shared charts lack, drawn by matplotlib into the page."""

import base64
import io
from collections.abc import Mapping

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from limbload.training.lab.capture import Array


def violins(title: str, groups: Mapping[str, Array], y_label: str, note: str) -> Markup:
    """A violin for each group, with its values as dots."""
    figure, axes = _canvas()
    for place, values in enumerate(groups.values()):
        if np.ptp(values):
            axes.violinplot([values], [place], widths=0.8, showextrema=False, showmedians=True)
        jitter = np.linspace(-0.12, 0.12, len(values))
        axes.plot(place + jitter, values, ".", color="#1b2430", markersize=4)
    axes.set_xticks(range(len(groups)), [name.replace(" ", "\n") for name in groups])
    axes.set(ylabel=y_label, ylim=(0, None))
    return _embedded(title, figure, note)


def heat_map(title: str, values: Array, x_label: str, y_label: str, note: str) -> Markup:
    """Signed values over a square that runs from 0 to 100 both ways."""
    figure, axes = _canvas()
    most = float(np.abs(values).max())
    image = axes.imshow(
        values, "RdBu_r", vmin=-most, vmax=most, origin="lower", extent=(0, 100, 0, 100)
    )
    figure.colorbar(image)
    axes.set(xlabel=x_label, ylabel=y_label)
    return _embedded(title, figure, note)


def _canvas() -> tuple[Figure, Axes]:
    figure = Figure((5, 3.4), dpi=150, layout="constrained")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _embedded(title: str, figure: Figure, note: str) -> Markup:
    png = io.BytesIO()
    figure.savefig(png, format="png")
    return Markup(
        '<figure class="chart"><figcaption><b>{0}</b></figcaption>'
        '<img alt="{0}" src="data:image/png;base64,{1}"><div class="note">{2}</div></figure>'
    ).format(title, base64.b64encode(png.getvalue()).decode(), note)
