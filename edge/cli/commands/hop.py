from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from limbload.compile.channels import SIDES, Side
from limbload.compile.errors import LimbloadError
from limbload.edge.cli import live_options, options, port_options, web_options
from limbload.edge.cli.file_options import file_options
from limbload.edge.field.vocabulary import TESTS

if TYPE_CHECKING:
    from limbload.edge.web.address import WebAddress
    from limbload.firmware_bridge.ports import PortSpec


def _distances(_: click.Context, __: click.Parameter, given: list[str]) -> list[tuple[int, float]]:
    try:
        pairs = [text.partition("=") for text in given]
        return [(int(trial), float(metres.replace(",", "."))) for trial, _, metres in pairs]
    except ValueError:
        raise click.BadParameter("give a trial's number and metres, as in 2=1.45.") from None


@click.command("hop")
@click.argument("sources", nargs=-1, metavar="[[ROLE=]FILE...|DIR]")
@options.body(required=False)
@click.option("--injured", type=click.Choice(SIDES, case_sensitive=False), help="The injured leg.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Gets hops.csv, summary.json and report.html. With --web, a folder for each test.",
)
@click.option("--test", type=click.Choice(list(TESTS)), help="Default: recognised for each trial.")
@click.option(
    "--athlete",
    default="",
    metavar="NAME",
    help="The report then shows this athlete's earlier tests in the folders beside --out.",
)
@click.option("--drop", type=int, multiple=True, metavar="TRIAL", help="Leave a trial out.")
@click.option("--keep", type=int, multiple=True, metavar="TRIAL", help="Take a dropped one back.")
@click.option(
    "--distance", multiple=True, callback=_distances, metavar="TRIAL=M", help="A hop's distance."
)
@click.option(
    "--model",
    "models",
    multiple=True,
    type=click.Path(exists=True, path_type=Path),
    help="A push-off or landing model from limbload-train, or the folder that holds them.",
)
@file_options
@port_options.ports(required=False, beside_files=True)
@live_options.seconds("With --port, stop after N seconds. Default: go on until Ctrl-C.")
@web_options.web()
def command(
    *,
    sources: tuple[str, ...],
    mass_kg: float | None,
    height_m: float | None,
    injured: Side | None,
    out: Path | None,
    test: str | None,
    athlete: str,
    drop: tuple[int, ...],
    keep: tuple[int, ...],
    distance: list[tuple[int, float]],
    models: tuple[Path, ...],
    file_options: dict[str, Any],
    ports: list[PortSpec],
    seconds: float | None,
    web: WebAddress | None,
) -> None:
    """Test hops, jumps or a run, and compare the legs.

    Reads recordings or ports, with insoles, shin sensors or both. With --web, a phone guides a
    whole squad through the test. Given a saved test's folder, it applies --drop, --keep and
    --distance to it.

    \b
    limbload hop left.csv right.csv --mass 70 --height 1.75 --injured left --out today
    limbload hop --port /dev/ttyUSB0 --web-host 0.0.0.0 --out squad
    limbload hop today --drop 2 --distance 3=1.45
    """
    from limbload.edge.field import commands
    from limbload.edge.field.record import Athlete

    if bool(sources) == bool(ports):
        raise LimbloadError("Give either recordings or --port. To try it: limbload demo --hop")
    if sources and (web or seconds):
        raise LimbloadError("--web and --seconds need --port. limbload replay makes a file a port.")
    edits = commands.Edits(drop, keep, distance)
    if ports and (drop or keep or distance):
        raise LimbloadError("Change trials after the test, as in: limbload hop DIR --drop 2")
    if len(sources) == 1 and Path(sources[0]).is_dir():
        if mass_kg or height_m or injured or test or athlete or models:
            raise LimbloadError(
                f"{sources[0]} is a folder. A saved test takes only --drop, --keep, --distance and "
                "--out. To read recordings, name the files."
            )
        return commands.amend(Path(sources[0]), edits, out)
    if out is None:
        raise LimbloadError("Give --out DIR, the folder for the results.")
    details = {"mass_kg": mass_kg, "height_m": height_m, "injured": injured}
    if web:
        form = {
            key: value
            for key, value in (details | {"name": athlete, "test": test}).items()
            if value
        }
        return commands.guided(ports, form, models, seconds, out, web)
    if mass_kg is None or height_m is None or injured is None:
        missing = [f"--{key.partition('_')[0]}" for key, value in details.items() if value is None]
        raise LimbloadError(f"Give the athlete's {' and '.join(missing)}.")
    person = Athlete(" ".join(athlete.split()), mass_kg, height_m, injured)
    if ports:
        return commands.from_ports(ports, person, test, models, seconds, out)
    return commands.from_files(sources, person, test, models, file_options, edits, out)
