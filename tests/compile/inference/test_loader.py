import subprocess

import numpy as np
import pytest
from ai_edge_litert import schema_py_generated as schema

from limbload.compile.errors import LimbloadError
from limbload.compile.inference.engine import NativeEngine, read_layers, read_metadata
from limbload.compile.inference.layers import UnsupportedModelError
from limbload.training.export import with_card
from tests.support.networks import (
    edited,
    one_layer,
    random_network,
    random_rows,
    reference,
    with_softmax,
)

# Tensors: 0 input, 1 weights, 2 bias, 3 output.
SMALL = one_layer([[1, 2, 3], [4, 5, -6]], [0.5, 0.25], [7, -8], 0.125, 2.0)


def setting(target, value):
    """An edit that sets one attribute, named by a path from the graph such as "tensors.1.type"."""

    def edit(model):
        *steps, last = target.split(".")
        part = model if hasattr(model, target.split(".")[0]) else model.subgraphs[0]
        for step in steps:
            part = part[int(step)] if step.isdigit() else getattr(part, step)
        assert hasattr(part, last)
        setattr(part, last, value)

    return edit


def test_layers_read_back_as_written():
    (layer,) = read_layers(SMALL)
    assert (layer.input, layer.output) == ((3, 0.125, 0), (2, 2.0, 0))
    assert layer.weights.tolist() == [[1, 2, 3], [4, 5, -6]]
    assert layer.weight_scales.tolist() == [0.5, 0.25]
    assert layer.bias.tolist() == [7, -8]


@pytest.mark.parametrize(
    ("target", "value", "cause"),
    [
        ("version", 9, "schema version"),
        ("subgraphs", [], "points outside"),
        ("tensors.1.buffer", 99, "points outside"),
        ("operators.0.opcodeIndex", 5, "points outside"),
        ("operators.0.inputs", [0, 77, 2], "points outside"),
        ("tensors.0.shape", [1, -3], "is empty"),
        ("tensors.0.quantization", None, "lacks its scale"),
        ("tensors.3.quantization.scale", [0.0], "impossible scale"),
        ("tensors.3.quantization.scale", [np.nan], "impossible scale"),
        ("tensors.0.quantization.zeroPoint", [300], "impossible scale or zero point"),
        ("tensors.1.quantization.scale", [1.0, np.inf], "impossible scale"),
        ("tensors.1.quantization.scale", [1.0] * 3, "2 units has 3 scales"),
        ("tensors.1.shape", [2, 4], "do not fit"),
        ("buffers.1.data", [1, 2], "2 bytes in place of 6"),
        ("buffers.2.data", [1, 2], "2 bytes in place of 8"),
    ],
)
def test_damage_is_named(target, value, cause):
    with pytest.raises(LimbloadError, match=f"damaged: .*{cause}.*export it again"):
        NativeEngine(edited(SMALL, setting(target, value)))


@pytest.mark.parametrize(
    ("target", "value", "cause"),
    [
        ("operatorCodes.0.builtinCode", schema.BuiltinOperator.CONV_2D, "operator CONV_2D"),
        ("operatorCodes.0.builtinCode", schema.BuiltinOperator.GELU, "operator with code 150"),
        ("tensors.0.type", schema.TensorType.FLOAT32, "not int8"),
        ("tensors.1.type", schema.TensorType.INT4, "not dense int8"),
        ("tensors.1.quantization.zeroPoint", [0, 3], "zero point other than 0"),
        ("tensors.0.shape", [1, 20000], "wider than 16384"),
        ("operators.0.builtinOptions.fusedActivationFunction", 4, "other than RELU"),
        ("operators.0.inputs", [3, 1, 2], "one chain"),
        ("outputs", [3, 0], "one input and one output"),
    ],
)
def test_what_the_engine_lacks_is_named(target, value, cause):
    with pytest.raises(UnsupportedModelError, match=f"{cause}.*--engine litert"):
        NativeEngine(edited(SMALL, setting(target, value)))


def test_a_real_softmax_model_is_unsupported_rather_than_damaged():
    content = with_softmax(random_network(0, [6, 4], ["sigmoid"]))
    assert reference(content, random_rows(0, 1, 6)).shape == (1, 4)
    with pytest.raises(UnsupportedModelError, match="SOFTMAX"):
        NativeEngine(content)


@pytest.mark.parametrize("content", [b"", b"time_s,force_n\n0,1\n", b"PK\x03\x04" + bytes(99)])
def test_other_files_are_not_taken_for_models(content):
    for read in (NativeEngine, lambda given: read_metadata(given, "any")):
        with pytest.raises(LimbloadError, match="not a TFLite file"):
            read(content)


def test_a_file_cut_anywhere_is_refused():
    for length in range(len(SMALL)):
        with pytest.raises(LimbloadError, match=r"cut short|not a TFLite file"):
            NativeEngine(SMALL[:length])


def test_old_operator_codes_and_appended_weights_load():
    def edit(model):
        model.operatorCodes[0].builtinCode = 0
        model.buffers[1].data, model.buffers[1].offset, model.buffers[1].size = None, 4096, 6

    content = edited(SMALL, edit).ljust(4096, b"\0") + read_layers(SMALL)[0].weights.tobytes()
    rows = random_rows(0, 9, 3)
    np.testing.assert_array_equal(NativeEngine(content).run(rows), reference(SMALL, rows))


def test_mutated_files_pass_the_sanitizers(build, tmp_path):
    sanitizers = "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"
    program = build("gcc", "fuzz_loader.c", "-O0", "-g", *sanitizers)
    models = [SMALL, random_network(1, [9, 17, 5, 3], ["relu6", "tanh", "sigmoid"])]
    files = [tmp_path / f"{number}.tflite" for number in range(len(models))]
    for file, content in zip(files, models, strict=True):
        file.write_bytes(with_card(content, {"name": "fuzz", "kind": "study"}))
    done = subprocess.run([program, "7000", *files], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    loaded, foreign, damaged, unsupported = map(int, done.stdout.split())
    assert min(loaded, damaged, unsupported) > 300
    assert foreign > 0
