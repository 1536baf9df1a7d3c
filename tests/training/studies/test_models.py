from itertools import islice

import numpy as np
import pytest
import torch
from scipy.optimize import least_squares

from limbload.edge.models.engines import open_engine
from limbload.edge.models.file import ModelFile
from limbload.training.studies.models import levenberg
from limbload.training.studies.models.descent import Descent
from limbload.training.studies.models.encoding import Encoding
from limbload.training.studies.models.export import export
from limbload.training.studies.models.method import Method
from limbload.training.studies.models.networks import Convolutional, Perceptron
from tests.support.studies import made_up_curves


def forward(layers, inputs, tanh=np.tanh):
    for layer in layers[:-1]:
        inputs = tanh(inputs @ layer[:, :-1].T + layer[:, -1])
    return inputs @ layers[-1][:, :-1].T + layers[-1][:, -1]


def test_the_jacobian_is_that_of_autograd():
    rng = np.random.default_rng(0)
    layers, inputs = levenberg.nguyen_widrow([4, 5, 3, 2], rng), rng.uniform(-1, 1, (7, 4))
    blocks = torch.autograd.functional.jacobian(
        lambda *each: forward(each, torch.tensor(inputs), torch.tanh),
        tuple(map(torch.tensor, layers)),
    )
    expected = np.hstack([block.reshape(14, -1) for block in blocks])
    np.testing.assert_allclose(levenberg.jacobian(layers, inputs)[1], expected, atol=1e-12)


def test_levenberg_marquardt_reaches_the_minimum_that_minpack_does():
    rng = np.random.default_rng(1)
    teacher, inputs = levenberg.nguyen_widrow([2, 3, 2], rng), rng.uniform(-2, 2, (2500, 2))
    targets = forward(teacher, inputs) + rng.normal(0, 0.01, (2500, 2))
    start = [layer + rng.normal(0, 0.1, layer.shape) for layer in teacher]

    def errors(weights):
        return (
            forward([weights[:9].reshape(3, 3), weights[9:].reshape(2, 4)], inputs) - targets
        ).ravel()

    oracle = least_squares(errors, np.concatenate(start, axis=None), method="lm", ftol=1e-14)
    *_, found = islice(levenberg.improvements(start, inputs, targets), 60)
    assert levenberg.squared_error(found, inputs, targets) == pytest.approx(2 * oracle.cost, 1e-8)
    np.testing.assert_allclose(np.concatenate(found, axis=None), oracle.x, atol=1e-3)


def test_nguyen_widrow_spreads_units_of_one_length_over_the_inputs():
    first = levenberg.nguyen_widrow([15, 5, 5, 4], np.random.default_rng(0))[0]
    length = 0.7 * 5 ** (1 / 15)
    np.testing.assert_allclose(np.linalg.norm(first[:, :-1], axis=1), length)
    np.testing.assert_allclose(np.abs(first[:, -1]), length * np.array([1, 0.5, 0, 0.5, 1]))


def test_the_cnn_at_full_width_has_the_published_layers():
    with torch.device("meta"):
        network = Convolutional(1.0).build(30 * 60, 300, 60)
    shapes = [tuple(layer.weight.shape) for layer in network if hasattr(layer, "weight")]
    filters = [(128, 30), (128, 15), (512, 10), (1024, 5), (2048, 3)]
    assert [shape[::2] for shape in shapes[:5]] == filters
    dense = [10000, 8000, 6000, 4000, 3000, 2000, 1000, 500, 250, 100, 300]
    assert [shape[0] for shape in shapes[5:]] == dense


@pytest.mark.parametrize("layout", ["instants", "curves", "features"])
@pytest.mark.parametrize("scaling", ["z-score", "-1..1", "0..1"])
def test_targets_survive_encoding(layout, scaling):
    curves = made_up_curves()
    encoding = Encoding.from_card(Encoding.fit(curves, layout, scaling, (0,)).as_card())
    rows = encoding.targets(curves.targets)
    np.testing.assert_allclose(encoding.decode(rows), curves.targets)
    low, high = {"z-score": (0, 1), "-1..1": (-1, 1), "0..1": (0, 1)}[scaling]
    found = (rows.mean(), rows.std()) if scaling == "z-score" else (rows.min(), rows.max())
    assert found == pytest.approx((low, high))


@pytest.mark.parametrize(
    "method",
    [
        Method(levenberg.LevenbergMarquardt((5, 5), 20), scaling="-1..1", stops_early=True),
        Method(Descent(Perceptron((24,), "logistic"), 3e-2, 40, 128), signals=(0, 1, 2)),
        Method(Descent(Perceptron((24,)), 2e-2, 40, 128, loss="l1"), lags=(-1, 0), components=8),
    ],
    ids=["tanh", "logistic", "relu on stacked components"],
)
def test_an_exported_model_estimates_new_curves_in_our_engine_as_in_litert(method):
    curves, unseen = made_up_curves(people=12), made_up_curves(seed=1)
    content = export(method.fit(curves, 0), curves)["content"].tobytes()
    encoding = Encoding.from_card(ModelFile.from_bytes(content).card["encoding"])
    rows = encoding.inputs(unseen.inputs[..., list(method.signals or range(4))])
    ours, litert = open_engine(content), open_engine(content, "litert")

    error = encoding.decode(ours.predict(rows)) - unseen.targets
    assert (error.std(axis=(0, 1)) < 0.25 * unseen.targets.std(axis=(0, 1))).all()
    assert np.abs(ours.predict(rows) - litert.predict(rows)).mean() < ours.output_scale
