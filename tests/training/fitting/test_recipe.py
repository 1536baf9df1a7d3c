import pytest

from limbload.compile.errors import LimbloadError
from limbload.training.fitting.recipe import SHIPPED, Recipe, read_settings


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_recipe_is_the_one_in_the_shipped_models_card(name):
    from limbload.edge.models.file import shipped_model

    recipe = Recipe.parse(read_settings(name))
    card = shipped_model(recipe.sensor_set).card
    assert vars(recipe) == card["recipe"] | {
        key: card[key] for key in ("name", "sensor_set", "window")
    }


def test_a_file_saved_by_notepad_changes_only_what_it_names(tmp_path):
    path = tmp_path / "cohort.toml"
    path.write_text('Sensor_Set = "Shin"\r\nsteps = 500\r\n', encoding="utf-16")
    recipe, shipped = (Recipe.parse(read_settings(name)) for name in (str(path), "shin"))
    assert vars(recipe) == vars(shipped) | {"name": "cohort", "steps": 500}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"step": 5}, "Did you mean 'steps'"),
        ({"steps": 1.5}, "whole number"),
        ({"wear": -1}, "from 0 to 3"),
        ({"hidden": [0]}, "layer widths"),
        ({"sensor_set": "foot"}, "must be one of"),
        ({"sensor_set": "shin", "load_share": 0.5}, "needs an insole"),
        ({"window": [{"feature": "acc_x_mps2"}]}, "Each window entry"),
        ({"window": []}, "Each window entry"),
    ],
)
def test_a_bad_key_is_named(settings, words):
    with pytest.raises(LimbloadError, match=words):
        Recipe.parse(settings)
