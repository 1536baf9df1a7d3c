import click
import pytest

from limbload.compile.errors import LimbloadError
from limbload.edge.cli import port_options


@click.command()
@port_options.ports(required=False)
def command(ports):
    return [(port.device, port.role, port.protocol, port.baud) for port in ports]


def parse(line):
    return command.main(line.split(), standalone_mode=False)


def test_a_setting_is_for_all_ports_for_one_role_or_for_each_in_turn():
    line = "--port Left-Shin=/dev/a --port /dev/b=c --baud 9600 --baud left_shin=921600"
    assert parse(f"{line} --protocol XSENS --protocol text") == [
        ("/dev/a", "left_shin", "xsens", 921600),
        ("/dev/b=c", None, "text", 9600),
    ]
    assert parse("") == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--port knee=/dev/a", "Unknown role 'knee'"),
        ("--port waist=", "needs a device"),
        ("--port a --protocol morse", "Unknown protocol"),
        ("--port a --baud fast", "takes a number"),
        ("--port a --baud 0", "300 to"),
        ("--port a --rate nan", "1 to 4000 Hz"),
        ("--port a --baud waist=9600", "names no port"),
        ("--port a --baud 9600 --baud 4800", "once for each port"),
        ("--port a --protocol xsens --columns force_n", "describe text lines"),
        ("--port a --calibration absent.json", "limbload calibrate"),
        ("--baud 9600", "Add --port"),
    ],
)
def test_refusals(line, message):
    with pytest.raises(LimbloadError, match=message):
        parse(line)
