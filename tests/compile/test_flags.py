import re
from pathlib import Path

from limbload.compile.flags import Flag


def test_the_compiled_bits_are_the_python_flags():
    declared = (Path(__file__).parents[2] / "compile/flag_bits.pxd").read_text()
    bits = {name: 1 << int(shift) for name, shift in re.findall(r"(\w+) = 1 << (\d+)", declared)}
    assert bits == {flag.name: flag.value for flag in Flag}


def test_every_flag_has_a_reason():
    assert all(flag.reasons[0].endswith(".") for flag in Flag)
