"""Kill recording monitors 200 times, in real time, and check the store after each kill.

Usage: python .ci/soak.py [KILLS_EACH] [STORES]. By default, 50 on each of 4 at once.
"""

import random
import statistics
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.support.commands import run
from tests.support.monitors import Kill, kills

MOST_LOST_S = 5.0


def soak(seed: int, count: int) -> list[Kill]:
    chance = random.Random(seed)
    moments = chance.choices(["starting", "random", "committing"], [1, 5, 4], k=count)
    done = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for kill in kills(folder, chance, moments):
            done.append(kill)
            print(f"store {seed}: {kill.moment}, lost {kill.lost_s:.2f} s", file=sys.stderr)
        run("export", folder / "store.db", "--out", folder / "csv")
        run("report", folder / "store.db", "--out", folder / "report.html")
    return done


def main(kills_each: int = 50, stores: int = 4) -> int:
    with ProcessPoolExecutor(stores) as pool:
        runs = list(pool.map(soak, range(stores), [kills_each] * stores))
    done = [kill for one in runs for kill in one]
    losses_s = [kill.lost_s for kill in done if kill.moment != "starting"] or [0]
    print(f"{len(done)} kills {dict(Counter(kill.moment for kill in done))}; every store was sound")
    print(f"{sum(one[-1].steps for one in runs)} steps kept, none changed or doubled")
    print(f"lost: median {statistics.median(losses_s):.2f} s, most {max(losses_s):.2f} s")
    return int(max(losses_s) > MOST_LOST_S)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
