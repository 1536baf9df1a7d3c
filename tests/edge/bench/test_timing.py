import gc
import itertools

import numpy as np

from limbload.edge.bench import timing


def test_calls_take_turns_and_each_is_charged_its_own_time():
    now_s, order = [0.0], []

    def call(name, cost_s):
        cold = not order or order[-1] != name
        now_s[0] += 1.0 if cold else cost_s
        order.append(name)

    calls = {"quick": lambda: call("quick", 1e-4), "slow": lambda: call("slow", 0.5)}
    times = timing.race(calls, seconds=0, clock=lambda: now_s[0])
    np.testing.assert_allclose(times["quick"], 1e-4)
    np.testing.assert_allclose(times["slow"], 0.5)
    assert len(times["quick"]) > len(times["slow"]) == 3
    assert [name for name, _ in itertools.groupby(order)] == ["quick", "slow"] * 4
    assert gc.isenabled()


def test_spread_gives_the_median_the_tail_and_the_worst():
    assert timing.spread(np.arange(101)) == {"p50": 50, "p99": 99, "max": 100}
