import json

import numpy as np
import pytest
from click.testing import CliRunner

from limbload.compile.errors import LimbloadError
from limbload.edge.cli import main
from limbload.edge.field.joints.models import SHIPPED_LANDING_MODEL, HopModel
from limbload.edge.field.vocabulary import JOINT_OUTPUTS, PHASES, peak_name
from limbload.edge.models.file import ModelFile
from limbload.training.cli import main as train_main
from limbload.training.data.storage import load_trials
from limbload.training.hops import evaluate, fit, timing
from limbload.training.hops.examples import INSOLES, SHINS, collect, samples_of
from limbload.training.hops.from_running import fit_to_running
from limbload.training.hops.scoring import errors_of, estimates_of
from tests.support.hops import results, write_csv

KNEE = "knee_extension_moment_nm_kg"
MASSES = "subject,mass_kg\nA,62.6\nB,92.9\nC,79.4\nD,75.7\n"


def invoke(command, *arguments):
    done = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output


@pytest.fixture(scope="module")
def prepared(data, tmp_path_factory):
    """Each person's first drop jump, and the three hops."""
    root = tmp_path_factory.mktemp("hops")
    for path in (data / "lab/opencap2023").glob("*/DJ1[._][tg]r*"):
        link = root / "jumps" / path.parent.name / path.name
        link.parent.mkdir(parents=True, exist_ok=True)
        link.write_bytes(path.read_bytes())
    (root / "jumps" / "subjects.csv").write_text(MASSES)
    for folder in (root / "jumps", data / "lab/hop"):
        invoke(train_main, "prepare", folder, "--out", root / "prepared")
    return root / "prepared"


@pytest.fixture(scope="module")
def trials(prepared):
    return load_trials(prepared)


@pytest.mark.parametrize("sensors", ["Both insoles", "One insole", "Both shins", "One shin"])
def test_take_off_and_landing_are_within_20_ms_of_the_plate(trials, sensors):
    found = timing.timings(trials)[sensors]
    assert found.recognised == found.recordings >= 7
    assert (len(found.errors_ms["landing"]), len(found.errors_ms["take_off"])) == (19, 8)
    assert np.abs([*found.errors_ms["landing"], *found.errors_ms["take_off"]]).max() <= 20


def test_the_shipped_model_is_as_good_as_its_card_says(trials, tmp_path):
    model = ModelFile.load(SHIPPED_LANDING_MODEL)
    evaluate(model, trials, tmp_path)
    error = json.loads((tmp_path / "errors.json").read_text())["landing"]["errors"][KNEE]
    assert error["r"] >= 0.85
    assert error["rmse"] < error["mean_curve"]["rmse"]
    assert error["peak_error_percent"] == pytest.approx(
        model.card["errors"][KNEE]["peak_error_percent"], abs=6
    )
    assert {person.partition("/")[0] for person in model.card["people"]} == {"fukuchi2017"}


@pytest.fixture(scope="module")
def runner(data, tmp_path_factory):
    source, root = data / "lab/fukuchi2017", tmp_path_factory.mktemp("runner")
    (root / "fukuchi2017").mkdir()
    for pattern in ("subjects.csv", "RBDS010static*", "RBDS010runT25*"):
        for path in source.glob(pattern):
            (root / "fukuchi2017" / path.name).write_bytes(path.read_bytes())
    invoke(train_main, "prepare", root / "fukuchi2017", "--out", root / "prepared")
    return load_trials(root / "prepared")


def test_one_runner_is_enough_to_recover_the_knee_moment_of_landings(runner, trials):
    model = HopModel(fit_to_running(runner))
    assert errors_of(estimates_of(model, collect(trials, with_force=True)))[KNEE]["r"] >= 0.85


@pytest.mark.parametrize("roles", [SHINS, SHINS + INSOLES])
def test_a_real_run_is_summed_up_by_leg_with_each_step_once(runner, tmp_path, roles):
    (run,) = runner
    file = write_csv(tmp_path / "run.csv", samples_of(run, roles))
    body = ["--mass", run.mass_kg, "--height", run.height_m, "--injured", "left"]
    invoke(main, "hop", file, *body, "--out", tmp_path / "out")
    rows, summary = results(tmp_path / "out")
    assert (rows, summary["test"]) == ([], "run")
    assert 0.85 * len(run.contacts) < sum(summary["valid_hops"].values()) <= len(run.contacts) + 2
    true_s = np.mean(
        [each.toe_off_s - each.contact_s for each in run.contacts if each.side == "left"]
    )
    assert summary["means"]["contact_time_s"]["left"] == pytest.approx(true_s, abs=0.04)
    assert summary["estimated_metrics"]


@pytest.mark.parametrize(("sensors", "roles"), [("shin+insole", SHINS + INSOLES), ("shin", SHINS)])
def test_a_labs_trials_become_models_that_the_hop_command_uses(trials, tmp_path, sensors, roles):
    (unseen,) = (trial for trial in trials if trial.person.endswith("D"))
    rest = [trial for trial in trials if trial is not unseen]
    fit({"kind": "hop", "sensors": sensors, "steps": 150, "folds": 3}, rest, tmp_path / "models")

    file = write_csv(tmp_path / "jump.csv", samples_of(unseen, roles))
    body = ["--mass", unseen.mass_kg, "--height", unseen.height_m, "--injured", "left"]
    invoke(main, "hop", file, *body, "--model", tmp_path / "models", "--out", tmp_path / "out")
    rows, summary = results(tmp_path / "out")
    row = next(row for row in rows if row["side"] == "right")
    assert summary["models"]["push_off"]["model_id"].startswith("hop-push_off")
    for phase in PHASES:
        shown = {output for output in JOINT_OUTPUTS if row[peak_name(phase, output)]}
        assert shown == set(JOINT_OUTPUTS) - set(summary["models"][phase]["withheld"])
    assert summary["experimental_metrics"]
    if "insole" in sensors:
        for example in (each for each in collect([unseen], True) if each.side == "right"):
            found = float(row[peak_name(example.phase, KNEE)])
            assert found == pytest.approx(np.nanmax(example.reference[KNEE]), rel=0.4)

    with pytest.raises(LimbloadError, match="trained on all of these people"):
        evaluate(ModelFile.load(tmp_path / "models" / "landing.tflite"), rest, tmp_path)


def test_one_person_is_too_few(trials, tmp_path):
    with pytest.raises(LimbloadError, match="2 people"):
        fit({}, [trial for trial in trials if trial.activity == "hop"], tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"epoch": 3}, "epoch"),
        ({"hidden": [0]}, "hidden"),
        ({"sensors": "waist"}, "sensors"),
        ({}, "No push-off"),
    ],
)
def test_a_bad_config_or_no_data_is_explained(tmp_path, settings, message):
    with pytest.raises(LimbloadError, match=message):
        fit(settings, [], tmp_path)
