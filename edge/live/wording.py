"""What is wrong, or awaited, in the words that the terminal, the page and logs share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from limbload.compile.channels import Role
from limbload.compile.flags import Flag
from limbload.edge.estimation.results import SensorStatus

if TYPE_CHECKING:
    from limbload.firmware_bridge.ports import PortStatus


def in_words(name: str) -> str:
    return name.replace("_", " ")


def port_problem(port: PortStatus) -> str:
    return f"{port.device}: {port.problem}"


def problems(sensors: Mapping[Role, SensorStatus], ports: Sequence[PortStatus]) -> list[str]:
    """A line for each port in trouble, then one for each flag with the sensors that have it."""
    troubled = [port for port in ports if port.problem]
    explained = {role for port in troubled for role in port.roles}
    names: defaultdict[Flag, list[str]] = defaultdict(list)
    for role, status in sensors.items():
        if Flag.SILENT not in status.flags:
            for flag in status.flags:
                names[flag].append(in_words(role))
        elif role not in explained:
            names[Flag.SILENT].append(in_words(role))
    return [
        *map(port_problem, troubled),
        *(f"{', '.join(who).capitalize()}: {flag.reasons[0]}" for flag, who in names.items()),
    ]
