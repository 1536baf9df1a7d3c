import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from limbload.edge.reports.charts import Bars, Line, bar_chart, line_chart, row_chart
from limbload.edge.reports.page import number
from limbload.edge.reports.scales import extent, round_scale

HOSTILE = '<script>"&'


def shapes(chart, tag, kind):
    found = ElementTree.fromstring(chart).iter(tag)
    return [shape for shape in found if kind in shape.get("class", "").split()]


def test_a_line_is_drawn_to_scale_and_broken_at_nan():
    chart = line_chart("", [Line("", [0, 1, 2, 3, 4], [0, 5, np.nan, 10, 10])])
    (path,) = shapes(chart, "path", "trace")
    assert path.get("d") == "M0.00,100.00 25.00,50.00M75.00,0.00 100.00,0.00"


def test_a_point_between_gaps_is_still_seen():
    chart = line_chart(
        "", [Line("", [0, 1, 2], [np.nan, 1, np.nan], [0, 0, np.nan], [np.nan, 2, 2])]
    )
    assert len(shapes(chart, "circle", "solid")) == len(shapes(chart, "path", "whisker")) == 1


def test_bars_stack_from_zero_and_a_gap_differs_from_a_zero():
    series = [Bars("a", [6, np.nan, 0]), Bars("b", [4, np.nan, 0])]
    chart = bar_chart("", ["x", "y", "z"], series, stacked=True, gap_label="Not worn")
    bars = [(bar.get("y"), bar.get("height")) for bar in shapes(chart, "rect", "bar")]
    assert bars[::2] == [("40.00%", "60.00%"), ("0.00%", "40.00%")]
    assert len(bars) == 4
    assert [cross.get("x") for cross in shapes(chart, "text", "gap")] == ["50.00%"]


@pytest.mark.parametrize(
    "chart",
    [
        line_chart(HOSTILE, [Line(HOSTILE, [0], [1])], x_ticks={0: HOSTILE}, x_marks={0: HOSTILE}),
        line_chart("", [], x_label=HOSTILE, y_label=HOSTILE, y_marks={0: HOSTILE}, note=HOSTILE),
        bar_chart("", [HOSTILE], [Bars(HOSTILE, [1], [0], [2])]),
        row_chart("", {HOSTILE: 1, "none": np.nan}),
    ],
    ids=range(4),
)
def test_text_stays_text(chart):
    assert "<script" not in chart
    assert HOSTILE in "".join(ElementTree.fromstring(chart).itertext())


@given(st.lists(st.floats(-1e9, 1e9) | st.sampled_from([np.nan, np.inf]), max_size=6))
def test_any_values_fall_on_an_axis_with_distinct_ticks(values):
    scale = round_scale(*extent([values]))
    assert 2 <= len(set(scale.ticks.values())) == len(scale.ticks) <= 8
    assert all(-0.01 <= at <= 100.01 for at in scale.percent(values) if np.isfinite(at))
    chart = line_chart("", [Line("", range(len(values)), values)])
    assert not re.search(r"nan|inf", chart)


def test_numbers_read_the_same_in_any_country():
    assert number(12345.678, 1) == "12\u202f345.7"
    assert [number(value, signed=True) for value in (-0.2, 2, -2)] == ["0", "+2", "\u22122"]
    assert number(None) == number(np.nan) == "–"
