import json
from pathlib import Path

import click

from limbload.edge.cli.file_options import table_options

_UNITS = {"acc": "m/s²", "gyr": "rad/s", "force": "N"}


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
@table_options
def command(file: Path, as_json: bool, rate_hz: float | None, columns: tuple[str, ...]) -> None:
    """Show a file's format, and the sensor streams that it holds."""
    from limbload.compile.channels import MIN_RATE_HZ
    from limbload.edge.files.inspection import inspect_file

    opened, streams = inspect_file(file, rate_hz=rate_hz, columns=columns)
    for remark in dict.fromkeys(opened.remarks):
        click.echo(f"Warning: {remark}", err=True)
    if as_json:
        found = {"format": opened.format, "streams": [facts for _, facts in streams]}
        if opened.started_at:
            found["started_at"] = opened.started_at.isoformat(timespec="milliseconds")
        click.echo(json.dumps(found))
        return
    rows = [("sensor", "kind", "role", "rate (Hz)", "samples", "first sample")]
    rows += [
        (
            "".join(filter(str.isprintable, stream.sensor)) or "-",
            f"{stream.kind} {stream.variant}".strip()
            + (", centre of pressure" if "centre_of_pressure" in facts else ""),
            stream.role or ("none: in the shoe" if stream.in_shoe else "not stated"),
            f"{facts['rate_hz']:.1f}",
            str(facts["samples"]),
            " ".join([*(f"{value:.3f}" for value in facts["first"]), _UNITS[stream.kind]]),
        )
        for stream, facts in streams
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    started_at = opened.started_at
    start = f", from {started_at.isoformat(' ', 'milliseconds')}" if started_at else ""
    click.echo(f"{file}: {opened.format}{start}")
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())
    if any(round(facts["rate_hz"]) < MIN_RATE_HZ for _, facts in streams):
        click.echo(f"Streams below {MIN_RATE_HZ} Hz are too slow to analyse.")
