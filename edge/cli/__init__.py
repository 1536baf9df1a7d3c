"""The `limbload` command. Each subcommand is the `command` of the module with its name."""

from limbload.edge.cli.group import CommandFolder

main = CommandFolder(
    __name__,
    name="limbload",
    help="Hip and knee loading from wearables. A research tool, not a medical device.",
)
