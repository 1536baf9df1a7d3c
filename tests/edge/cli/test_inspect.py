import json

from tests.support.commands import run

UNTIMED = "// Scenario: 5\nCounter\tAcc_X\tAcc_Y\tAcc_Z\n" + "".join(
    f"{count}\t0.5\t0\t9.8\n" for count in range(20)
)


def test_json_and_table(tmp_path):
    path = tmp_path / "export.txt"
    path.write_text(UNTIMED)
    stream = {"name": "acc", "kind": "acc", "rate_hz": 25, "samples": 20, "first": [0.5, 0, 9.8]}
    printed = run("inspect", path, "--json", "--rate", 25).stdout
    assert json.loads(printed) == {"format": "xsens_mt", "streams": [stream]}
    table = run("inspect", path, "--rate", 25).stdout
    assert "0.500 0.000 9.800 m/s²" in table
    assert "too slow" in table


def test_a_refusal_prints_no_json(tmp_path):
    path = tmp_path / "export.txt"
    path.write_text(UNTIMED)
    done = run("inspect", path, "--json", status=2)
    assert (done.stdout, "--rate HZ" in done.stderr) == ("", True)
