from __future__ import annotations

import json
from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from limbload.edge.cli import port_options
from limbload.edge.cli.port_findings import describe

if TYPE_CHECKING:
    from limbload.firmware_bridge.ports import PortSpec

_NO_PORTS = (
    "No serial ports with a sensor were found. Plug one in with a cable that carries data, or name "
    "its port with --port.\nOpening a port takes membership of the dialout group."
)


@click.command("doctor")
@port_options.ports(required=False)
@click.option(
    "--seconds",
    type=click.IntRange(1, 60),
    default=3,
    show_default=True,
    metavar="N",
    help="How long to listen. Move the sensor meanwhile to test its ranges.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(ports: list[PortSpec], seconds: int, as_json: bool) -> None:
    """List the serial ports: protocol, true rate, ranges, loss, and what to mend.

    It only listens. Without --port it tries USB and Bluetooth ports and a Pi's UART.
    """
    from limbload.firmware_bridge.care.diagnosis import diagnose, find_ports
    from limbload.firmware_bridge.ports import PortSpec

    others: list[str] = []
    if not ports:
        devices, others = find_ports()
        ports = [PortSpec(device) for device in devices]
    if ports:
        click.echo(f"Listening to {', '.join(port.device for port in ports)}", err=True)
    findings = diagnose(ports, seconds)
    if as_json:
        content = {"ports": [asdict(finding) for finding in findings], "not_opened": others}
        click.echo(json.dumps(content, indent=2))
        return
    click.echo("\n\n".join(map(describe, findings)) or _NO_PORTS)
    if others:
        click.echo(f"\nBuilt-in ports, opened only when given as --port: {', '.join(others)}")
