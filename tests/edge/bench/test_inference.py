import sys
from dataclasses import replace

import numpy as np
import pytest

from limbload.compile.errors import LimbloadError
from limbload.compile.inference.engine import available_paths
from limbload.edge.bench import inference
from limbload.edge.bench.contenders import line_up
from limbload.edge.bench.inference import measure_inference
from tests.support.networks import ACTIVATIONS, random_network, with_softmax

NATIVE = [f"native {path}" for path in available_paths()]
UNSUPPORTED = with_softmax(random_network(0, [6, 4], ["sigmoid"]))


@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_every_engine_computes_the_same_model(activation):
    result = measure_inference(random_network(3, [40, 24, 9], [activation, None]), seconds=0)
    engines = result["engines"]
    assert list(engines) == [*NATIVE, "litert", "onnx", "numpy"]
    assert all(engine["agrees"] for engine in engines.values())
    assert all(engines[name]["largest_difference"] == 0 for name in NATIVE)
    assert result["network"]["widths"] == [40, 24, 9]
    assert result["network"]["multiply_adds"] == 40 * 24 + 24 * 9
    ours, theirs = engines[NATIVE[0]], engines["litert"]
    assert result["speedup"] == {
        "row_vs_litert": pytest.approx(theirs["row_us"]["p50"] / ours["row_us"]["p50"]),
        "batch_vs_litert": pytest.approx(ours["batch_rows_per_s"] / theirs["batch_rows_per_s"]),
    }


def test_an_engine_with_wrong_outputs_is_exposed(monkeypatch):
    content = random_network(3, [40, 9], [None])
    ready, absent = line_up(content)
    ready["numpy"] = replace(ready["numpy"], batch=lambda: np.zeros((1000, 9), np.int8))
    monkeypatch.setattr(inference, "line_up", lambda _: (ready, absent))
    engines = measure_inference(content, seconds=0)["engines"]
    assert [name for name, engine in engines.items() if not engine["agrees"]] == ["numpy"]


def test_a_model_with_other_operators_is_timed_in_litert_alone():
    result = measure_inference(UNSUPPORTED, seconds=0)
    assert list(result["engines"]) == ["litert"]
    assert "SOFTMAX" in result["not_measured"]["native"]
    assert result["speedup"] == {}


def test_without_litert_there_is_no_ratio_but_an_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "ai_edge_litert.interpreter", None)
    result = measure_inference(random_network(3, [40, 9]), seconds=0)
    assert result["speedup"] == {}
    assert '".[litert]"' in result["not_measured"]["litert"]
    with pytest.raises(LimbloadError, match=r"No installed engine.*SOFTMAX.*\[litert\]"):
        measure_inference(UNSUPPORTED, seconds=0)
