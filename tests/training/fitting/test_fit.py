"""From real lab files to a model that the device runs, with a recipe small enough for CI."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from limbload.edge import Flag
from limbload.edge.files import open_recording
from limbload.training.data.storage import load_trials
from limbload.training.evaluation.held_out import ModelSet
from limbload.training.fitting.recipe import Recipe
from limbload.training.fitting.run import fit
from tests.support.commands import run
from tests.support.estimates import estimate, whole_steps

SMALL = {"strides": 200, "steps": 500, "folds": 2, "hidden": [32]}


def train(*arguments, **options):
    return run(*arguments, program="limbload-train", **options)


@pytest.fixture(scope="module")
def work(data, tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("fit"), data / "lab/schreiber2019"
    for person in sorted(source.glob("20*"))[1:7]:
        shutil.copytree(person, folder / "lab" / person.name, copy_function=shutil.copyfile)
    train(
        "prepare", folder / "lab", "--subjects", source / "subjects.csv", "--out", folder / "trials"
    )
    (folder / "small.toml").write_text(
        "".join(f"{key} = {value}\n" for key, value in SMALL.items())
    )
    done = train("fit", folder / "small.toml", "--data", folder / "trials", "--out", folder / "run")
    assert "6 people held out, virtual sensors, int8" in done.stdout
    assert "Training" in done.stderr
    return folder


def test_an_exported_model_follows_a_measured_walk(work, data):
    train("export", work / "run", "--out", work / "mine.tflite")
    walk = open_recording(data / "worn/treadmill/walker2.csv").read()
    mine, shipped = (estimate(walk, mass_kg=57, model=m) for m in (work / "mine.tflite", None))
    assert all(step.model_id.startswith("small-") for step in whole_steps(mine))
    column = "right_hip_extension_moment_nm_kg"
    assert np.ma.corrcoef(*np.ma.masked_invalid([mine[column], shipped[column]]))[0, 1] > 0.9


def test_evaluate_repeats_the_held_out_scores_of_fit(work):
    train("evaluate", work / "run", "--data", work / "trials", "--out", work / "scores")
    scores = [json.loads((work / name / "scores.json").read_text()) for name in ("run", "scores")]
    assert scores[0]["walk"]["stance"] == scores[1]["walk"]["stance"]
    assert scores[0]["walk"]["stance"]["hip_extension_moment_nm_kg"]["model"]["r"] > 0.9
    assert (work / "scores/walk.png").stat().st_size > 10_000


def test_a_model_is_never_scored_on_its_own_people(work):
    arguments = ("--data", work / "trials", "--out", work / "leak")
    done = train("evaluate", work / "run/model.tflite", *arguments, status=2)
    assert "trained on all of these people" in done.stderr


def test_a_folds_weights_owe_nothing_to_the_people_it_left_out(work):
    """Also shows that training is seeded: the same network comes out in another process."""
    before, trials = ModelSet.load(work / "run"), load_trials(work / "trials")
    person = trials[0].person

    def falsified(trial):
        signals = {name: x + 5 * ("moment" in name) for name, x in trial.signals.items()}
        return replace(trial, signals=signals) if trial.person == person else trial

    after = fit(Recipe.parse(SMALL | {"name": "small"}), list(map(falsified, trials))).models
    from limbload.edge.simulation.walker import simulate_walk

    walk = simulate_walk(12)
    same = [estimate(walk, model=models.unseen_by(person)).values for models in (before, after)]
    assert np.isfinite(same[0]).any()
    np.testing.assert_array_equal(*same)
    assert before.final.card["outputs"] != after.final.card["outputs"]


def test_a_model_of_walking_gives_a_runner_no_numbers(work, data, tmp_path):
    from limbload.training.data.wearing import as_recorded
    from limbload.training.lab.prepare import Options, prepare

    source = data / "lab/fukuchi2017"
    for name in ("RBDS002runT25.c3d", "RBDS002static.c3d", "subjects.csv"):
        shutil.copyfile(source / name, tmp_path / name)
    prepare(tmp_path, tmp_path / "out", Options())
    (trial,) = load_trials(tmp_path / "out")
    samples = as_recorded(trial, ["right_shin", "right_insole"])
    steps = whole_steps(estimate(samples, mass_kg=80, model=work / "run/model.tflite"))
    assert len(steps) > 30
    assert all(Flag.UNFAMILIAR_MOVEMENT in step.flags and not step.metrics for step in steps)
    assert {step.activity for step in whole_steps(estimate(samples, mass_kg=80))} == {"run"}
