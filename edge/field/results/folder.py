"""Write a test's folder."""

from collections.abc import Sequence
from pathlib import Path

from limbload.edge.field.record import FieldTest
from limbload.edge.field.results.report import render_report
from limbload.edge.field.results.symmetry import Outcome, outcomes
from limbload.edge.field.results.tables import write_tables
from limbload.edge.reports import page

REPORT_NAME = "report.html"


def write_folder(test: FieldTest, folder: Path, earlier: Sequence[FieldTest] = ()) -> list[Outcome]:
    """Each file is replaced whole. The record goes first, as the rest can be made from it."""
    test.save(folder)
    found = outcomes(test)
    write_tables(test, found, folder)
    page.write(folder / REPORT_NAME, render_report(test, found, earlier))
    return found
