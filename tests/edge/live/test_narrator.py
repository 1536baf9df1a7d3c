from limbload.edge.live.narrator import Narrator


def narrate(timeline):
    said, now = [], [0.0]
    narrator = Narrator(lambda text: said.append((now[0], text)), lambda: now[0])
    for now[0], texts in timeline:
        narrator.observe(texts)
    return said


def test_a_passing_state_is_not_worth_a_line():
    assert narrate([(0, ["a"]), (0.9, ["a"]), (1.0, []), (1.1, ["a"])]) == []


def test_a_lasting_state_is_said_once():
    assert narrate([(second, ["a"]) for second in range(100)]) == [(1, "a")]


def test_a_state_is_said_again_only_after_a_long_absence():
    timeline = [(0, "a"), (1, "a"), (2, ""), (3, "a"), (4, "a"), (5, ""), (60, "a"), (61, "a")]
    assert narrate(timeline) == [(1, "a"), (61, "a")]
