from dataclasses import replace

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster

from limbload.compile.errors import LimbloadError
from limbload.training.studies.models.classical import MEAN_CURVE, Forest, Ridge
from limbload.training.studies.models.descent import Descent
from limbload.training.studies.models.levenberg import LevenbergMarquardt
from limbload.training.studies.models.method import Method
from limbload.training.studies.models.networks import Perceptron
from limbload.training.studies.validation import jobs
from limbload.training.studies.validation.holdout import Holdout
from limbload.training.studies.validation.jobs import Runner, cluster
from tests.support.studies import folds_of, made_up_curves

CURVES = made_up_curves()
FOLDS = folds_of(CURVES)
NET = Descent(Perceptron((6,), dropout=0.2), 1e-2, 3, batch=64)
METHODS = {
    "components": Method(NET, components=3, lags=(-2, 0, 2), stops_early=True),
    "levenberg": Method(LevenbergMarquardt((3,), 4), scaling="-1..1", stops_early=True),
    "curves": Method(NET, "curves", "0..1"),
    "ridge": Method(Ridge(), "features"),
    "forest": Method(Forest(2), "features"),
    "mean": MEAN_CURVE,
}


def space(trial):
    rate = trial.suggest_float("rate", 1e-3, 1e-1, log=True)
    return Method(replace(NET, rate=rate), components=trial.suggest_int("components", 1, 4))


def everything(curves, runner):
    holdout = Holdout(curves, FOLDS, runner)
    chosen = [method for method, _ in holdout.search(space, 4)]
    return chosen, holdout.estimate(METHODS | {"searched": chosen})


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return everything(CURVES, Runner(tmp_path_factory.mktemp("expected")))


def assert_same(found, expected):
    assert found[0] == expected[0]
    for name, estimates in expected[1].items():
        assert np.isfinite(estimates).all()
        np.testing.assert_array_equal(found[1][name], estimates)


def test_nothing_of_a_held_out_person_reaches_scalers_components_or_searches(expected, tmp_path):
    """Wreck a fold's targets, and all of its inputs but one step's. That step must not notice."""
    held_out = CURVES.of_people(FOLDS[0])
    witness = np.flatnonzero(held_out)[0]
    inputs, targets = CURVES.inputs.copy(), CURVES.targets.copy()
    inputs[held_out] = 40 * inputs[held_out, ::-1] ** 2
    inputs[witness] = CURVES.inputs[witness]
    targets[held_out] = 99 - 50 * targets[held_out]
    chosen, found = everything(replace(CURVES, inputs=inputs, targets=targets), Runner(tmp_path))

    assert chosen[0] == expected[0][0]
    for name, estimates in expected[1].items():
        np.testing.assert_array_equal(found[name][0, witness], estimates[0, witness], name)
        # The other fold trains on the wreckage, which shows that a leak would be seen.
        assert not np.allclose(found[name][0, ~held_out], estimates[0, ~held_out]), name


def test_an_interrupted_run_resumes_to_the_same_results(expected, tmp_path, monkeypatch):
    run, allowed = jobs.Job.run, iter(range(5))

    def interrupted(job):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        return run(job)

    with monkeypatch.context() as patch:
        patch.setattr(jobs.Job, "run", interrupted)
        with pytest.raises(KeyboardInterrupt):
            everything(CURVES, Runner(tmp_path))
    checkpoints = sorted(tmp_path.iterdir())
    assert len(checkpoints) == 5
    checkpoints[0].write_bytes(checkpoints[0].read_bytes()[:100])

    runner = Runner(tmp_path)
    assert_same(everything(CURVES, runner), expected)
    assert runner.resumed == 4


def test_checkpoints_are_not_reused_for_other_data_or_seeds(tmp_path):
    runner, changed = Runner(tmp_path), replace(CURVES, targets=CURVES.targets + 1)
    for curves, seed in ((CURVES, 0), (changed, 0), (CURVES, 1), (CURVES, 0)):
        Holdout(curves, FOLDS, runner, seed).estimate({"mean": MEAN_CURVE})
    assert (runner.computed, runner.resumed) == (6, 2)


def test_a_two_worker_cluster_gives_the_same_results(expected, tmp_path):
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    unprofiled = dask.config.set({"distributed.worker.profile.enabled": False})
    with unprofiled, LocalCluster(n_workers=0, **options) as local:
        address = local.scheduler_address
        with pytest.raises(LimbloadError, match="no workers"), cluster(address):
            pass
        local.scale(2)
        with Client(local) as client:
            client.wait_for_workers(2)
            with cluster(address):
                found = everything(CURVES, Runner(tmp_path, workers=-1))
            done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert_same(found, expected)
    assert len(done) == 2
    assert all(done.values())
