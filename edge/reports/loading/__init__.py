"""The report on hip and knee loading, from a monitor's store or a results folder."""

import datetime as dt
from pathlib import Path

from limbload.compile.errors import LimbloadError
from limbload.edge.reports import page
from limbload.edge.reports.loading import activity, loads, omissions
from limbload.edge.reports.loading.history import read_folder, read_store


def write_report(
    source: Path,
    out: Path,
    *,
    timezone: str | None = None,
    since: dt.date | None = None,
    until: dt.date | None = None,
) -> None:
    """Write one HTML file. The zone and the dates, both included, apply to a store."""
    if out.is_dir() or (out.is_file() and not _is_page(out)):
        raise LimbloadError(f"{out} exists and is not a report. Name a file such as report.html.")
    if not source.is_dir():
        history = read_store(source, timezone=timezone, since=since, until=until)
    elif timezone or since or until:
        raise LimbloadError(
            "A results folder has no dates. Leave out --since, --until, --timezone."
        )
    elif (source / "trials.json").is_file():
        raise LimbloadError(f"{source} holds a hop test, whose report is {source / 'report.html'}.")
    else:
        history = read_folder(source)
    groups = loads.choose_groups(history)
    html = page.render(
        Path(__file__).with_name("report.html.j2"),
        title="Hip and knee loading",
        subtitle=history.subtitle,
        simulated=history.simulated,
        history=history,
        tiles=activity.tiles(history) + loads.tiles(history, groups),
        has_weak_outputs=loads.has_weak_outputs(history),
        activity=activity.section(history),
        loads=[loads.section(history, group) for group in groups],
        cumulative=loads.cumulative_section(history),
        omissions=omissions.section(history, groups),
    )
    page.write(out, html)


def _is_page(path: Path) -> bool:
    """A slip of the hand must not put a report in place of the store that it is about."""
    with path.open("rb") as file:
        start = file.read(15)
    return start in (b"", b"<!DOCTYPE html>") or (
        path.suffix.lower() in (".html", ".htm") and start != b"SQLite format 3"
    )
