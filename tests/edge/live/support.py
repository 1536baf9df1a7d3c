import csv
import json

from tests.support.devices import playing


def device(blocks, link, speed=20):
    return playing(blocks, link, speed=speed)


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
