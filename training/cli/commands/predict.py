"""`limbload-train predict`: kinetics from joint angles."""

from pathlib import Path

import click

from limbload.compile.errors import LimbloadError
from limbload.edge.cli.options import body

_EXISTING = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command()
@click.argument("file", type=_EXISTING)
@click.option("--model", required=True, type=_EXISTING, help="A .tflite from `study ozates`.")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE.csv",
    help="Also write each stance's curves.",
)
@click.option("--static", type=_EXISTING, help="The same person standing, to calibrate markers.")
@click.option(
    "--marker-set",
    metavar="NAME|FILE",
    help="A shipped marker set, or your own TOML file. Default: recognised from the labels.",
)
@body(required=False)
def command(
    file: Path,
    model: Path,
    out: Path | None,
    static: Path | None,
    marker_set: str | None,
    mass_kg: float | None,
    height_m: float | None,
) -> None:
    """Estimate force and moments for a walk without a force plate.

    FILE holds markers (.c3d, .trc) or OpenSim joint angles (.mot, .sto). If a C3D file does have
    force, it is used only to say how far off the estimates are, and only that needs a mass.
    """
    if out and out.suffix.lower() != ".csv":
        raise LimbloadError(f"--out {out}: give a file name that ends in .csv.")
    from limbload.training.lab.catalogue.people import Subject
    from limbload.training.studies.predict import load_model, predict, read_walk

    loaded = load_model(model)
    prediction = predict(loaded, read_walk(file, static, Subject(mass_kg, height_m), marker_set))
    if out:
        prediction.write(out)
    click.echo("\n".join(prediction.lines()))
