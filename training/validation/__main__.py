"""`python -m limbload.training.validation DATA WORK`: from public data to the validation page."""

from pathlib import Path

import click

from limbload.compile.channels import SENSOR_SETS
from limbload.edge.models.file import SHIPPED_NAMES, shipped_model
from limbload.training.data.storage import load_trials
from limbload.training.evaluation.held_out import MODEL_NAME, ModelSet
from limbload.training.fitting.recipe import Recipe
from limbload.training.fitting.run import fit
from limbload.training.lab.prepare import Options, prepare
from limbload.training.validation.page import write_page

DATASETS = {
    "train": ("schreiber2019", "fukuchi2018", "fukuchi2017"),
    "check": ("opencap2023", "plug_in_gait"),
}


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.option("--docs", default="docs", type=click.Path(file_okay=False, path_type=Path))
def main(data: Path, work: Path, docs: Path) -> None:
    """Write validation.md and its plots. Trials and fitted models already in WORK are reused."""
    trials = {}
    for use, names in DATASETS.items():
        folders = [work / "prepared" / use / name for name in names]
        for folder in folders:
            if not folder.exists():
                prepare(data / "lab" / folder.name, folder, Options())
        trials[use] = load_trials(*sorted(folders))
    runs = {}
    for sensor_set in SENSOR_SETS:
        folder = work / "runs" / SHIPPED_NAMES[sensor_set]
        if not (folder / MODEL_NAME).exists():
            fit(Recipe.parse({"sensor_set": sensor_set}), trials["train"]).save(folder)
        runs[sensor_set] = ModelSet.load(folder)
        if runs[sensor_set].final.content != shipped_model(sensor_set).content:
            click.echo(f"{folder} is not the shipped model, bit for bit. Scoring the shipped one.")
        runs[sensor_set] = ModelSet(shipped_model(sensor_set), runs[sensor_set].folds)
    write_page(runs, trials["train"], trials["check"], data / "worn", docs)


if __name__ == "__main__":
    main()
