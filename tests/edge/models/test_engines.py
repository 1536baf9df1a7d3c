import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import limbload.edge
from limbload.compile.errors import LimbloadError
from limbload.edge.models.engines import open_engine
from limbload.edge.models.file import SHIPPED_FOLDER
from limbload.training.export import with_card
from tests.support.networks import (
    ACTIVATIONS,
    edited,
    random_network,
    random_rows,
    reference,
    with_softmax,
)

SCALING = "inputs outputs input_scale input_zero_point output_scale output_zero_point".split()  # noqa: SIM905

IN_TFLITE_RUNTIME = """
import sys, numpy as np
from limbload.edge.models.engines import open_engine
for model in sys.argv[1:]:
    content, rows = open(model, "rb").read(), np.load(model + ".in.npy")
    results = [open_engine(content, name).run(rows) for name in ("tflite-runtime", "native")]
    np.save(model + ".out.npy", results)
"""


def steps_apart(a, b):
    return np.abs(a.astype(int) - b)


@pytest.mark.parametrize("name", ["litert", "onnx"])
@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_other_runtimes_agree_but_for_rounding(name, activation, capfd):
    content = random_network(3, [40, 24, 9], ["relu", activation])
    engine, native = open_engine(content, name), open_engine(content)
    assert capfd.readouterr() == ("", "")
    assert [getattr(engine, key) for key in SCALING] == [getattr(native, key) for key in SCALING]
    rows = random_rows(0, 200, 40)
    assert steps_apart(engine.run(rows), native.run(rows)).mean() < 0.05
    np.testing.assert_array_equal(engine.run(rows[7]), engine.run(rows)[7])


def test_litert_runs_operators_that_the_native_engine_lacks():
    content, rows = with_softmax(random_network(0, [6, 4], ["sigmoid"])), random_rows(0, 20, 6)
    results = open_engine(content, "litert").run(rows)
    assert steps_apart(results, reference(content, rows)).max() <= 1


@pytest.mark.parametrize("name", ["native", "litert", "tflite-runtime", "onnx"])
def test_no_runtime_is_handed_a_damaged_model(name):
    with pytest.raises(LimbloadError, match="damaged"):
        open_engine(random_network(0)[:500], name)


def test_litert_refusals_become_plain_errors():
    def unknown_operator(model):
        model.operatorCodes[0].builtinCode = 9999

    with pytest.raises(LimbloadError, match="litert cannot load the model"):
        open_engine(edited(random_network(0), unknown_operator), "litert")


def test_unknown_and_missing_engines_say_what_to_do(monkeypatch):
    with pytest.raises(LimbloadError, match="no engine called 'tpu'"):
        open_engine(random_network(0), "tpu")
    monkeypatch.setitem(sys.modules, "tflite_runtime", None)
    with pytest.raises(LimbloadError, match=r"pip install.*\[tflite\]"):
        open_engine(random_network(0), "tflite-runtime")


def test_the_same_files_run_in_tflite_runtime_under_numpy_1(need, tmp_path):
    python = os.environ.get("LIMBLOAD_TFLITE_PYTHON")
    need(python, "set LIMBLOAD_TFLITE_PYTHON to a Python with tflite-runtime 2.14 and NumPy 1")
    card = {"name": "random", "kind": "study"}
    models = [with_card(random_network(3, [40, 24, 9], ["relu", a]), card) for a in ACTIVATIONS]
    models += [path.read_bytes() for path in sorted(SHIPPED_FOLDER.glob("*.tflite"))]
    files, expected = [tmp_path / str(number) for number in range(len(models))], []
    for file, content in zip(files, models, strict=True):
        rows = random_rows(0, 200, open_engine(content).inputs) // 4
        file.write_bytes(content)
        np.save(f"{file}.in.npy", rows)
        expected.append(reference(content, rows))
    # Lend it this limbload, but none of the packages beside it.
    (tmp_path / "limbload").symlink_to(Path(limbload.edge.__file__).parents[1])
    subprocess.run([python, "-c", IN_TFLITE_RUNTIME, *files], cwd=tmp_path, check=True)
    for file, oracle in zip(files, expected, strict=True):
        runtime, native = np.load(f"{file}.out.npy")
        np.testing.assert_array_equal(native, oracle)
        assert steps_apart(runtime, oracle).mean() < 0.2
