import itertools

import pytest

from limbload.training.data.storage import load_trials
from limbload.training.lab.catalogue.people import Subject
from limbload.training.lab.prepare import Options, prepare
from tests.training.lab import puppet


@pytest.fixture
def prepared(tmp_path):
    """Prepare one walk of the puppet, with its static trial. Gives the trial and the report."""
    numbers = itertools.count()

    def run(walked, suffix=".c3d", static=True, mass_kg=puppet.MASS_KG, **writing):
        folder = tmp_path / f"lab{next(numbers)}"
        folder.mkdir()
        write = puppet.write_c3d if suffix == ".c3d" else puppet.write_trc
        write(folder / f"walk{suffix}", walked, **writing)
        if static:
            write(folder / f"static{suffix}", puppet.walk(0.2, standing=True))
        report = prepare(folder, folder / "out", Options(everyone=Subject(mass_kg)))
        return load_trials(folder / "out")[0], report.people[0]

    return run
