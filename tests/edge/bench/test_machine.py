import pytest

from limbload.edge.bench.machine import conditions, describe_machine

PI_5 = {
    "proc/device-tree/model": "Raspberry Pi 5 Model B Rev 1.0\0",
    "proc/cpuinfo": "processor\t: 0\nCPU implementer\t: 0x41\nCPU part\t: 0xd0b\n",
    "etc/os-release": 'PRETTY_NAME="Debian GNU/Linux 12 (bookworm)"\nNAME="Debian"\n',
    "sys/devices/system/cpu/cpu0/cpufreq/scaling_governor": "ondemand\n",
    "sys/devices/system/cpu/cpu0/cpufreq/scaling_max_freq": "2400000\n",
    "sys/class/thermal/thermal_zone0/temp": "61150\n",
    "sys/devices/platform/soc/soc:firmware/get_throttled": "50001\n",
}


def test_a_pi_is_described_from_its_system_files(tmp_path):
    for name, text in PI_5.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    machine, now = describe_machine(tmp_path), conditions(tmp_path)
    assert machine["board"] == "Raspberry Pi 5 Model B Rev 1.0"
    assert (machine["cpu"], machine["fastest_mhz"]) == ("Cortex-A76", 2400)
    assert (machine["governor"], machine["os"]) == ("ondemand", "Debian GNU/Linux 12 (bookworm)")
    assert now["temperature_c"] == 61.15
    assert now["throttling"] == ["under-voltage now", "throttled since boot"]


@pytest.mark.parametrize(
    ("answer", "throttling"),
    [
        ("throttled=0x0", []),
        ("throttled=0x80008", ["soft temperature limit now"]),
        ("VCHI initialization failed", None),
    ],
)
def test_vcgencmd_is_asked_where_the_kernel_has_no_file(answer, throttling, tmp_path, monkeypatch):
    (tmp_path / "vcgencmd").write_text(f"#!/bin/sh\necho {answer}\n")
    (tmp_path / "vcgencmd").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert conditions(tmp_path)["throttling"] == throttling


def test_a_machine_that_tells_nothing_is_still_described(tmp_path):
    machine = describe_machine(tmp_path)
    assert machine["board"] is machine["governor"] is conditions(tmp_path)["temperature_c"] is None
    assert machine["cpu"]
