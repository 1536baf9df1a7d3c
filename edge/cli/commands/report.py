"""`limbload report`"""

from pathlib import Path
from typing import Any

import click

from limbload.edge.cli.date_options import days


@click.command()
@click.argument("source", metavar="STORE|DIR", type=click.Path(path_type=Path))
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FILE.html",
    help="The report: one file that opens and prints in any browser.",
)
@days
def command(source: Path, out: Path, **chosen_days: Any) -> None:
    """Report on a monitor's store, or on a folder from analyze or run."""
    from limbload.edge.reports.loading import write_report

    write_report(source, out, **chosen_days)
    click.echo(out)
