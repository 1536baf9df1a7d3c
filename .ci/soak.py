"""Kill a recording monitor 200 times, in real time, and check its store after each kill.

Usage: python .ci/soak.py [KILLS] [SEED]. It takes about five seconds for each kill.
"""

import random
import statistics
import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.support.commands import run
from tests.support.monitors import kills

MOST_LOST_S = 5.0


def main(count: int = 200, seed: int = 0) -> int:
    chance = random.Random(seed)
    moments = chance.choices(["starting", "random", "committing"], [1, 5, 4], k=count)
    done = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for kill in kills(folder, chance, moments):
            done.append(kill)
            print(f"{len(done)}: {kill.moment}, lost {kill.lost_s:.2f} s", file=sys.stderr)
        run("export", folder / "store.db", "--out", folder / "csv")
        run("report", folder / "store.db", "--out", folder / "report.html")
    losses_s = [kill.lost_s for kill in done if kill.moment != "starting"] or [0]
    print(f"{count} kills {dict(Counter(moments))}; the store was sound after each")
    print(f"{done[-1].steps} steps kept, none changed or doubled")
    print(f"lost: median {statistics.median(losses_s):.2f} s, most {max(losses_s):.2f} s")
    return int(max(losses_s) > MOST_LOST_S)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
