"""Options that say how to read recording files."""

import functools
from collections.abc import Callable
from typing import Any

import click

from limbload.compile.channels import Role
from limbload.compile.errors import LimbloadError
from limbload.edge.cli.options import together
from limbload.firmware_bridge.names import MAPPING_HELP

table_options = together(
    click.option(
        "--rate", "rate_hz", type=float, metavar="HZ", help="Sample rate of a file without times."
    ),
    click.option(
        "--columns",
        multiple=True,
        metavar="MAPPING",
        help=MAPPING_HELP,
    ),
)


def file_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Hands the command `file_options`, the keyword arguments of `open_recording`."""

    @table_options
    @click.option(
        "--sensor",
        "sensor_names",
        multiple=True,
        metavar="ROLE=NAME",
        help="Which sensor of a file with several has this role. limbload inspect lists them.",
    )
    @click.option(
        "--offset",
        "offsets",
        multiple=True,
        metavar="[ROLE=]SECONDS",
        help="Add this to the times of the insole file, or of ROLE's, in place of aligning it.",
    )
    @functools.wraps(function)
    def with_file_options(
        *arguments: Any,
        rate_hz: float | None,
        columns: tuple[str, ...],
        sensor_names: tuple[str, ...],
        offsets: tuple[str, ...],
        **others: Any,
    ) -> Any:
        options = {
            "rate_hz": rate_hz,
            "columns": columns,
            "sensor_names": dict(map(_sensor_name, sensor_names)),
            "offsets_s": dict(map(_offset, offsets)),
        }
        return function(*arguments, file_options=options, **others)

    return with_file_options


def _sensor_name(text: str) -> tuple[Role, str]:
    from limbload.edge.files.roles import parse_role

    role, _, name = text.partition("=")
    if not name.strip():
        raise LimbloadError(f"--sensor {text} needs a role and a name, as in left_shin=Upper.")
    return parse_role(role), name


def _offset(text: str) -> tuple[Role | None, float]:
    from limbload.edge.files.roles import parse_role

    role, _, number = text.rpartition("=")
    try:
        seconds = float(number)
    except ValueError:
        raise LimbloadError(f"--offset {text} needs seconds, as in --offset -1.25.") from None
    return parse_role(role) if role else None, seconds
