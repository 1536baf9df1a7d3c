import csv
import json
import threading
import time
from contextlib import contextmanager

from limbload.firmware_bridge.replay import Replay


@contextmanager
def device(blocks, link, speed=20, **options):
    """A pty that plays the blocks to whoever opens it, then stays plugged in but silent."""
    with Replay(blocks, link, speed=speed, **options) as replay:
        player = threading.Thread(target=replay.play)
        player.start()
        try:
            yield replay
        finally:
            replay.stop()
            player.join()


def wait_until(condition, patience_s=120):
    deadline_s = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


def read_whole_results(folder):
    """Rows of samples.csv and steps.csv, and the summary, after checking that they agree."""
    tables = []
    for name in ("samples.csv", "steps.csv"):
        text = (folder / name).read_text()
        assert text.endswith("\n")
        assert len({line.count(",") for line in text.splitlines()}) == 1
        tables.append(list(csv.DictReader(text.splitlines())))
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["complete"]
    assert summary["totals"]["steps"] == len(tables[1])
    assert round(summary["totals"]["duration_s"] * 100) == len(tables[0])
    assert len(list(folder.iterdir())) == 3
    return *tables, summary
