from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from limbload.compile.channels import SIDES
from limbload.compile.errors import LimbloadError
from limbload.edge.atomic import replacing
from limbload.edge.cli import port_options

if TYPE_CHECKING:
    from limbload.firmware_bridge.ports import PortSpec

_LIGHTEST_KG, _HEAVIEST_KG = 10, 300


@click.command("calibrate")
@port_options.ports(calibration=False)
@click.option(
    "--mass", "mass_kg", type=float, metavar="KG", help="Body mass, with clothes and shoes."
)
@click.option(
    "--load",
    "load_kg",
    type=float,
    metavar="KG",
    help="For a leg that cannot bear the body: press this much onto a bathroom scale instead.",
)
@click.option("--side", type=click.Choice(SIDES), help="Only this insole. Default: each one found.")
@click.option(
    "--out",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help="The calibration file. An insole that is not calibrated now keeps its entry.",
)
def command(
    ports: list[PortSpec], mass_kg: float | None, load_kg: float | None, side: str | None, out: Path
) -> None:
    """Calibrate insoles on their wearer: foot lifted, then standing on that leg.

    Give the file to run, monitor or hop as --calibration.
    """
    from limbload.firmware_bridge.calibration import load_calibration, to_json
    from limbload.firmware_bridge.care.insoles import HOLD_S, await_insoles, calibrate
    from limbload.firmware_bridge.ports import SerialSource

    known_kg = mass_kg if load_kg is None else load_kg
    if known_kg is None or not _LIGHTEST_KG <= known_kg <= _HEAVIEST_KG:
        raise LimbloadError(f"Give --mass or --load, from {_LIGHTEST_KG} to {_HEAVIEST_KG} kg.")

    def instruct(pose: str) -> None:
        prompt = f"{pose}\nPress Enter, and hold still for {HOLD_S:g} s."
        click.prompt(prompt, default="", show_default=False, prompt_suffix=" ", err=True)

    insoles = load_calibration(out) if out.exists() else {}
    with SerialSource(ports, keep_raw_force=True) as source:
        found = [role for role in await_insoles(source) if role.startswith(side or "")]
        if not found:
            raise LimbloadError(f"The ports carry no {side} insole. Check --side and each ROLE=.")
        for role in found:
            insoles[role] = calibrate(source, role, known_kg, load_kg is not None, instruct)
            with replacing(out) as scratch:
                scratch.write_text(to_json(insoles))
            click.echo(f"{role} is calibrated at {known_kg:g} kg.")
    click.echo(f"Use it with: --calibration {out}")
