"""SparkFun OpenLog Artemis: comma-ended text fields in milli-g and °/s."""

import math
import re

from limbload.compile.channels import Role
from limbload.firmware_bridge.columns import ColumnMapping
from limbload.firmware_bridge.protocols.lines import LineDecoder

_MAPPING = ColumnMapping.parse("aX=acc_xyz_mg,gX=gyr_xyz_dps")
_IMU = b"aX,aY,aZ,gX,gY,gZ,"
_EXTRAS = b"mX,mY,mZ,imu_degC,"
_DECIMAL, _WHOLE = rb"-?\d+\.\d+,", rb"\d+,"
_TIME_OF_DAY = re.compile(rb"(\d\d):(\d\d):(\d\d\.\d\d)")


def _known_layout(micros: bool, extras: bool, count: bool) -> tuple[re.Pattern[bytes], bytes]:
    line = rb"\d+/\d+/\d+,[\d:.]{11}," + _WHOLE * micros + _DECIMAL * (7 + 4 * extras)
    header = b"rtcDate,rtcTime," + b"micros," * micros + _IMU + _EXTRAS * extras + b"output_Hz,"
    return re.compile(line + _WHOLE * count), header + b"count," * count


# The board prints its header once. These layouts can be told from a line alone.
_KNOWN_LAYOUTS = [
    _known_layout(micros, extras, count)
    for micros in (False, True)
    for extras in (False, True)
    for count in (False, True)
]


class OpenLogDecoder(LineDecoder):
    """The clock is `micros` if it is switched on, else the time of day in steps of 10 ms."""

    def __init__(self, role: Role | None = None) -> None:
        super().__init__(role)
        self._names: list[bytes] = []

    def read_line(self, line: bytes) -> list[float] | None:
        if _IMU in line and line.endswith(b","):
            if line.split(b",") == self._names:
                self.repeated_headers += 1
            elif line.replace(b",", b"").replace(b"_", b"").isalnum():
                self._read_header(line)
            return None
        fields = line.split(b",")
        if len(fields) != len(self._names) and not self.confirmed:
            for pattern, header in _KNOWN_LAYOUTS:
                if pattern.fullmatch(line):
                    self._read_header(header)
        # Without a new IMU sample the board leaves those fields out, and later ones move left.
        if self.layout and len(fields) == len(self._names) and not fields[-1]:
            try:
                return self.make_row(fields, self._clock_s(fields))
            except ValueError:
                pass
        self.pass_over(line)
        return None

    def _read_header(self, line: bytes) -> None:
        names = line.split(b",")
        if names.count(b"aX") == names.count(b"gX") == 1:
            self._names = names
            self.wraps_s = () if b"micros" in names else (86400.0, 43200.0)
            role = self.role if self.role in ("right_shin", "waist") else "left_shin"
            headings = [name.decode() if name in (b"aX", b"gX") else "" for name in names]
            self.adopt(_MAPPING.layout(headings, role))

    def _clock_s(self, fields: list[bytes]) -> float:
        if b"micros" in self._names:
            return float(int(fields[self._names.index(b"micros")][:20])) / 1e6
        if b"rtcTime" in self._names and (
            stamp := _TIME_OF_DAY.fullmatch(fields[self._names.index(b"rtcTime")])
        ):
            return int(stamp[1]) * 3600 + int(stamp[2]) * 60 + float(stamp[3])
        return math.nan
