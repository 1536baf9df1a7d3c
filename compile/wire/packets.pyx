"""limbload's own packets, as the reference firmware sends them. docs/firmware.md has the layout."""

from libc.math cimport M_PI, NAN, isfinite
from libc.stdint cimport int16_t, uint8_t, uint16_t
from libc.string cimport memchr

from limbload.compile.wire.decoder cimport Decoder, as_float, little_u16, little_u32, scale_counts

from limbload.compile.channels import GRAVITY_MPS2, COP_COLUMNS, ROLE_COLUMNS

SITES = (None, "left_shin", "right_shin", "left_insole", "right_insole", "waist")
ACC_UNIT_MPS2 = 0.488e-3 * GRAVITY_MPS2
GYR_UNIT_RADPS = 0.070 * M_PI / 180
COP_UNIT_SHARE = 1e-4
UNKNOWN_COP_COUNTS = -32768

cdef double acc_unit = ACC_UNIT_MPS2, gyr_unit = GYR_UNIT_RADPS, cop_unit = COP_UNIT_SHARE
cdef int unknown_cop_counts = UNKNOWN_COP_COUNTS

# Where the cells lie, as shares of the foot's length from the back of the heel.
cdef double[2] HEEL_AND_FOREFOOT = [0.15, 0.70]
cdef double[4] HEEL_METATARSALS_AND_TOE = [0.15, 0.73, 0.64, 0.92]

cdef enum:
    FIRST_VERSION = 1
    COP_VERSION = 2  # a force in newtons is followed by its centre of pressure
    LATEST_VERSION = 2
    FRAMES_TO_CONFIRM = 10  # two rounds of five sensors, so that all are known by then
    SUPPLY_COUNTS = 65536
    MOST_CELL_COUNTS = 64512  # a shorted cell would otherwise outweigh the rest a thousand times
    HEADER_SIZE = 9
    LONGEST_FRAME = 254
    SITE_COUNT = 6
    HAS_ACC = 1
    HAS_GYR = 2
    HAS_FORCE = 4
    IMU_FAULT = 8


cdef class PacketDecoder(Decoder):
    """A node that names no site takes `role`.

    Cells give their summed conductance as the force, and its centre as the centre of pressure.
    """

    wraps_s = (2**32 / 1e6,)

    cdef public bint raw_force
    cdef int imu_columns[SITE_COUNT]
    cdef int force_columns[SITE_COUNT]
    cdef int cop_columns[SITE_COUNT]
    cdef int waist_column

    def __init__(self, role=None):
        Decoder.__init__(self, role)
        self.frames_to_confirm = FRAMES_TO_CONFIRM
        self.waist_column = ROLE_COLUMNS["waist"].start
        for number, site in enumerate(SITES):
            site = site or role or "left_shin"
            insole = site.replace("shin", "insole")
            self.imu_columns[number] = -1 if "insole" in site else ROLE_COLUMNS[site].start
            self.force_columns[number] = -1 if site == "waist" else ROLE_COLUMNS[insole].start
            self.cop_columns[number] = -1 if site == "waist" else COP_COLUMNS[insole][0]

    cdef Py_ssize_t scan(self, const uint8_t* data, Py_ssize_t size) except -1:
        cdef const uint8_t* end = <const uint8_t*>memchr(data, 0, min(size, LONGEST_FRAME + 1))
        cdef uint8_t packet[LONGEST_FRAME]
        if not end:
            return self.reject(LONGEST_FRAME) if size > LONGEST_FRAME else 0
        size = end - data
        if not size:
            return 1
        cdef Py_ssize_t length = unstuff(data, size, packet) - 2
        if length < HEADER_SIZE or crc16(packet, length) != little_u16(packet + length):
            return self.reject(size + 1)
        if packet[0] > LATEST_VERSION:
            self.problem = f"The node sends packets of version {packet[0]}. Upgrade limbload."
        elif packet[0] < FIRST_VERSION or not self.read_packet(packet, length):
            return self.reject(size + 1)
        self.accept()
        return size + 1

    cdef bint read_packet(self, const uint8_t* packet, Py_ssize_t length) except -1:
        cdef int site = packet[1], contents = packet[8] & 0x0F, cells = packet[8] >> 4
        cdef int force_at = HEADER_SIZE + 6 * (bool(contents & HAS_ACC) + bool(contents & HAS_GYR))
        cdef bint has_cop = packet[0] >= COP_VERSION and (contents & HAS_FORCE) != 0
        cdef int cells_at = force_at + 4 * bool(contents & HAS_FORCE) + 4 * has_cop
        cdef double force
        cdef double[2] cop = [NAN, NAN]
        if site >= SITE_COUNT or length != cells_at + 2 * cells:
            return False
        self.count(little_u16(packet + 2))
        self.unnamed = not site
        self.problem = None
        if contents & IMU_FAULT:
            self.problem = "The node cannot reach its LSM6DSOX. Check the four wires to it."
        cdef bint used = self.read_imu(packet + HEADER_SIZE, contents, self.imu_columns[site])
        if self.force_columns[site] >= 0 and (contents & HAS_FORCE or cells):
            self.raw_force = not contents & HAS_FORCE
            if self.raw_force:
                force = read_cells(packet + cells_at, cells, &cop[0])
            else:
                force = as_float(little_u32(packet + force_at))
                if has_cop:
                    cop[0] = read_share(packet + force_at + 4)
                    cop[1] = read_share(packet + force_at + 6)
            if isfinite(force):
                self.put(self.force_columns[site], &force, 1)
                self.put(self.cop_columns[site], cop, 2)
                used = True
        if used:
            self.emit(little_u32(packet + 4) / 1e6)
        return True

    cdef bint read_imu(self, const uint8_t* data, int contents, int column) noexcept:
        cdef double readings[6]
        cdef bint needs_gyr = column != self.waist_column
        if column < 0 or not contents & HAS_ACC or (needs_gyr and not contents & HAS_GYR):
            return False
        cdef bint clipped = scale_counts(data, acc_unit, readings)
        if needs_gyr:
            clipped |= scale_counts(data + 6, gyr_unit, readings + 3)
        self.clipped += clipped
        self.put(column, readings, 6 if needs_gyr else 3)
        return True


cdef double read_cells(const uint8_t* data, int cells, double* forward_share) noexcept:
    """The summed conductance. Its centre is known for the layouts of two and of four cells."""
    cdef double total = 0, moment = 0, counts, conductance
    cdef const double* places = NULL
    cdef int cell
    if cells == 2:
        places = HEEL_AND_FOREFOOT
    elif cells == 4:
        places = HEEL_METATARSALS_AND_TOE
    for cell in range(cells):
        counts = min(<int>little_u16(data + 2 * cell), <int>MOST_CELL_COUNTS)
        conductance = counts / (SUPPLY_COUNTS - counts)
        total += conductance
        if places:
            moment += conductance * places[cell]
    if places and total > 0:
        forward_share[0] = moment / total
    return total


cdef inline double read_share(const uint8_t* data) noexcept:
    cdef int counts = <int16_t>little_u16(data)
    return NAN if counts == unknown_cop_counts else counts * cop_unit


cdef Py_ssize_t unstuff(const uint8_t* data, Py_ssize_t size, uint8_t* packet) noexcept:
    """Undo COBS and return the length, or 0. In a short frame each code gives the next zero."""
    cdef Py_ssize_t at, next_code = data[0]
    for at in range(1, size):
        packet[at - 1] = data[at]
        if at == next_code:
            packet[at - 1] = 0
            next_code += data[at]
    return size - 1 if next_code == size else 0


cdef uint16_t crc16(const uint8_t* data, Py_ssize_t size) noexcept:
    """CRC-16/CCITT-FALSE."""
    cdef uint16_t crc = 0xFFFF
    cdef Py_ssize_t at
    for at in range(size):
        crc ^= data[at] << 8
        for _ in range(8):
            crc = (crc << 1 ^ 0x1021) if crc & 0x8000 else crc << 1
    return crc
