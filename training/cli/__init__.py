"""The `limbload-train` command. Each subcommand is the `command` of the module with its name."""

from limbload.edge.cli.group import CommandFolder

main = CommandFolder(
    __name__, name="limbload-train", help="From motion-lab files to int8 models for limbload."
)
