"""The monitor's SQLite store."""

from pathlib import Path


def simulate(path: Path, weeks: int) -> None:
    """Make a new store, labelled as simulated, of a person whose left leg recovers."""
    from limbload.edge.store.simulated import simulate_days  # brings in the estimator

    simulate_days(Path(path), 7 * weeks)
