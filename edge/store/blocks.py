"""Sums over each full block of 500 steps, so that a report need not read every step.

They hold nothing that the steps do not. A reader takes the blocks that lie wholly inside a day,
and sums the day's other steps itself.
"""

import sqlite3
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limbload.compile.metrics import METRICS, PEAKS

_STEPS = 500
_FIGURES = (
    *(f"count({name}_e4)" for name in METRICS),
    *(f"total({name}_e4)" for name in METRICS),
    *(f"max({name}_e4)" for name in PEAKS),
    *(f"total({name}_high_e4 - {name}_low_e4)" for name in PEAKS),
)

Sums = tuple[list[Any], NDArray[np.float64]]
"""Side, activity, model, flags and steps; then counts, sums, highest peaks and interval widths."""


def _sum_steps(db: sqlite3.Connection, condition: str, *values: float) -> Iterator[Sums]:
    query = (
        f"SELECT side, activity, model, flags, count(*), {', '.join(_FIGURES)} FROM steps "
        f"WHERE {condition} GROUP BY model, flags, side, activity"
    )
    for row in db.execute(query, values).fetchall():
        yield list(row[:5]), np.array(row[5:], dtype="<f8")


def sum_full_blocks(db: sqlite3.Connection) -> None:
    """Call in the transaction that added steps."""
    (done,) = db.execute("SELECT ifnull(max(last_step), 0) FROM blocks").fetchone()
    (newest,) = db.execute("SELECT ifnull(max(id), 0) FROM steps").fetchone()
    within = "id BETWEEN ? AND ?"
    for last in range(done + _STEPS, newest + 1, _STEPS):
        ids = (last - _STEPS + 1, last)
        query = f"SELECT min(contact_s), max(contact_s) FROM steps WHERE {within}"
        times_s = db.execute(query, ids).fetchone()
        db.executemany(
            "INSERT INTO blocks VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            [
                (*ids, *times_s, *kind, sums.tobytes())
                for kind, sums in _sum_steps(db, within, *ids)
            ],
        )


def sums_between(db: sqlite3.Connection, start_s: float, end_s: float) -> Iterator[Sums]:
    """Sums that together count each step of this stretch once."""
    rows = db.execute(
        "SELECT first_step, last_step, side, activity, model, flags, steps, figures FROM blocks "
        "WHERE first_s >= :start AND first_s < :end AND last_s < :end ORDER BY last_step",
        {"start": start_s, "end": end_s},
    ).fetchall()
    first = rows[0][0] if rows else 0
    last = first - 1
    for first_step, last_step, *kind, figures in rows:
        if first_step > last + 1:
            break  # only an unbroken run of blocks can be left out below
        last = last_step
        yield kind, np.frombuffer(figures, "<f8")
    rest = "contact_s >= ? AND contact_s < ? AND id NOT BETWEEN ? AND ?"
    yield from _sum_steps(db, rest, start_s, end_s, first, last)
