"""Options that several `limbload-train` subcommands share."""

from pathlib import Path

import click

data = click.option(
    "--data",
    "folders",
    required=True,
    multiple=True,
    type=click.Path(exists=True, path_type=Path),
    help="Folder of trials from `prepare`. Repeat it for several.",
)
