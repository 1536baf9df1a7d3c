import numpy as np
import onnxruntime
import pytest
import torch
from ai_edge_litert import schema_py_generated as schema
from onnx import TensorProto, helper, numpy_helper
from torch import nn

from limbload.compile.errors import LimbloadError
from limbload.compile.inference.engine import NativeEngine, read_layers
from limbload.edge.models.file import ModelFile
from limbload.training.export import to_onnx, to_tflite, with_card
from tests.support.networks import reference

CARD = {"name": "test", "kind": "study"}
ACTIVATIONS = [nn.ReLU, nn.ReLU6, nn.Tanh, nn.Sigmoid]


def network(activation=nn.ReLU):
    torch.manual_seed(0)
    hidden = nn.Sequential(nn.Linear(48, 24, bias=False), activation())
    return nn.Sequential(nn.Linear(30, 48), activation(), nn.Dropout(0.3), hidden, nn.Linear(24, 5))


def windows(count, seed):
    """Smooth rows, as windows of a filtered signal are."""
    walk = np.random.default_rng(seed).normal(size=(count, 30)).cumsum(axis=1)
    return (walk / 4).astype(np.float32)


def forward(net, rows):
    with torch.no_grad():
        return net.eval()(torch.from_numpy(rows)).numpy()


def relative_error(net, content):
    rows = windows(2000, seed=1)
    expected = forward(net, rows)
    error = NativeEngine(content).predict(rows) - expected
    return np.sqrt(np.mean(error**2)) / expected.std()


def exported(net, **options):
    return to_tflite(to_onnx(net, 30), windows(6000, seed=0), CARD, **options)


@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_onnx_runtime_reproduces_torch(activation):
    net, rows = network(activation), 8 * windows(50, seed=0)
    session = onnxruntime.InferenceSession(to_onnx(net, 30).SerializeToString())
    assert net.training
    np.testing.assert_allclose(session.run(None, {"input": rows})[0], forward(net, rows), atol=1e-5)


@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_int8_follows_torch_on_new_rows_and_runs_in_litert(activation):
    net = network(activation)
    content = exported(net)
    assert relative_error(net, content) < 0.03
    engine = NativeEngine(content)
    rows = engine.quantise(windows(50, seed=2))
    np.testing.assert_array_equal(engine.run(rows), reference(content, rows))


def test_a_loud_unit_does_not_coarsen_the_others():
    net = network()
    plain = relative_error(net, exported(net))
    with torch.no_grad():
        net[0].weight[0] *= 8
        net[0].bias[0] *= 8
        net[3][0].weight[:, 0] /= 8
    assert relative_error(net, exported(net)) < 1.2 * plain


def test_weights_are_rounded_better_than_to_the_nearest_step():
    torch.manual_seed(0)
    net, rows = nn.Linear(30, 20), windows(2000, seed=1)
    (layer,) = read_layers(exported(net))
    exact, scales = net.weight.detach().numpy(), layer.weight_scales[:, None]
    ours, nearest = layer.weights * scales, np.rint(exact / scales) * scales
    assert (rows @ (ours - exact).T).std() < 0.6 * (rows @ (nearest - exact).T).std()


def test_inputs_far_from_zero_leave_no_bias():
    torch.manual_seed(0)
    net, rows = nn.Linear(30, 20), windows(6000, seed=0) + 20
    engine = NativeEngine(to_tflite(to_onnx(net, 30), rows, CARD))
    bias = (engine.predict(rows) - forward(net, rows)).mean(axis=0)
    assert np.abs(bias).max() < 0.05 * engine.output_scale


def test_a_rare_peak_among_many_rows_is_not_clipped():
    net, rows = network(), windows(30000, seed=0)
    rows[12345] *= 6 / np.abs(rows[12345]).max() * 3
    engine = NativeEngine(to_tflite(to_onnx(net, 30), rows, CARD))
    expected = forward(net, rows)[12345]
    np.testing.assert_allclose(engine.predict(rows[12345]), expected, atol=3 * engine.output_scale)


def test_dead_units_and_constant_inputs_export():
    net, rows = network(), np.ones((1, 30), np.float32)
    with torch.no_grad():
        net[0].weight[:10] = 0
        net[0].bias[10:20] = -100
    engine = NativeEngine(to_tflite(to_onnx(net, 30), rows, CARD))
    np.testing.assert_allclose(engine.predict(rows), forward(net, rows), atol=0.01)


def test_a_fixed_input_scale_is_kept_and_export_is_repeatable():
    content = exported(network(), input_scale=1 / 32)
    engine = NativeEngine(content)
    assert (engine.input_scale, engine.input_zero_point) == (1 / 32, 0)
    assert content == exported(network(), input_scale=1 / 32)


def test_a_new_card_replaces_the_old_and_buffers_stay_aligned():
    first = exported(network())
    second = with_card(first, {**CARD, "name": "other", "rmse": 0.25})
    assert ModelFile.from_bytes(second).card["rmse"] == 0.25
    assert b'"test"' not in second
    assert relative_error(network(), second) == relative_error(network(), first)
    model = schema.Model.GetRootAs(second)
    for index in range(1, model.BuffersLength()):
        assert second.index(model.Buffers(index).DataAsNumpy().tobytes()) % 16 == 0


def test_matmul_and_add_from_other_exporters_are_read():
    weights, bias = np.float32([[1, 2], [3, -4], [0, 1]]), np.float32([0.5, -1])
    graph = helper.make_graph(
        [helper.make_node("MatMul", ["x", "w"], ["p"]), helper.make_node("Add", ["b", "p"], ["y"])],
        "other",
        [helper.make_tensor_value_info("x", TensorProto.FLOAT, ["n", 3])],
        [helper.make_tensor_value_info("y", TensorProto.FLOAT, ["n", 2])],
        [numpy_helper.from_array(weights, "w"), numpy_helper.from_array(bias, "b")],
    )
    rows = np.random.default_rng(0).uniform(-1, 1, (500, 3))
    engine = NativeEngine(to_tflite(helper.make_model(graph), rows, CARD))
    np.testing.assert_allclose(engine.predict(rows), rows @ weights + bias, atol=0.08)


class Residual(nn.Sequential):
    def forward(self, rows):
        return rows + super().forward(rows)


@pytest.mark.parametrize(
    ("net", "message"),
    [
        (nn.Sequential(nn.Linear(30, 4), nn.GELU()), "GELU layer cannot be exported"),
        (nn.Sequential(nn.ReLU(), nn.Linear(30, 4)), "Relu node cannot be exported"),
        (nn.Linear(29, 4), "takes 29 values but gets 30"),
        (Residual(nn.Linear(30, 30)), "does more than run its layers"),
    ],
)
def test_networks_that_would_export_wrongly_are_refused(net, message):
    with pytest.raises(LimbloadError, match=message):
        to_onnx(net, 30)


@pytest.mark.parametrize(
    ("rows", "card", "message"),
    [
        (np.zeros((9, 29)), CARD, r"shape \(n, 30\)"),
        (np.full((9, 30), np.nan), CARD, "finite"),
        (np.ones((9, 30)), {"name": "test"}, "no kind"),
        (np.ones((9, 30)), {**CARD, "rmse": float("nan")}, "without NaN"),
    ],
)
def test_bad_rows_and_cards_are_refused(rows, card, message):
    with pytest.raises(LimbloadError, match=message):
        to_tflite(to_onnx(network(), 30), rows, card)
