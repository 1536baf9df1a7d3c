"""Options that several subcommands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from limbload.compile.channels import SENSOR_SETS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

ENGINES = ("native", "litert", "tflite-runtime", "onnx")


def body(required: bool = True) -> Decorator:
    """`--mass` and `--height`, passed as `mass_kg` and `height_m`."""
    return together(
        click.option(
            "--mass", "mass_kg", type=float, required=required, metavar="KG", help="Body mass."
        ),
        click.option(
            "--height", "height_m", type=float, required=required, metavar="M", help="Body height."
        ),
    )


def together(*options: Decorator) -> Decorator:
    """One decorator that applies several, keeping their order in `--help`."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


model_choice = together(
    click.option(
        "--use",
        type=click.Choice(SENSOR_SETS),
        help="Sensor set to estimate from. Default: the richest one present.",
    ),
    click.option(
        "--model",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="A .tflite file from limbload-train, in place of the shipped model.",
    ),
    click.option(
        "--engine",
        type=click.Choice(ENGINES),
        default="native",
        show_default=True,
        help="What runs the model.",
    ),
)
