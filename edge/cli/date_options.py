"""The options that choose a store's days."""

import datetime as dt

import click

from limbload.edge.cli.options import together


def _as_date(_: click.Context, __: click.Parameter, value: dt.datetime | None) -> dt.date | None:
    return value.date() if value else None


_DATE = click.DateTime(["%Y-%m-%d"])

days = together(
    click.option("--since", type=_DATE, callback=_as_date, metavar="YYYY-MM-DD", help="First day."),
    click.option("--until", type=_DATE, callback=_as_date, metavar="YYYY-MM-DD", help="Last day."),
    click.option(
        "--timezone",
        metavar="NAME",
        help="Where days begin, such as Europe/Amsterdam. Default: the monitor's zone.",
    ),
)
