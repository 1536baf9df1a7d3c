"""Delimited text to numbers. Plain cells are read here, and any other goes to a Python callback."""

cimport cython
from libc.math cimport NAN
from libc.stdint cimport uint64_t

from limbload.compile.text.decimals cimport (
    MAX_EXACT_POWER,
    POWERS_OF_TEN,
    Cursor,
    is_digit,
    read_short_decimal,
)

import operator
import string

import numpy as np

MARKS = frozenset(string.punctuation + " \t")

cdef enum:
    MAX_DIGITS = 19  # the most that a uint64 holds
    MAX_COLUMNS = 1 << 20
    COUNTED_BYTES = 224


cdef inline bint ends_line(unsigned char c) noexcept nogil:
    return c == c'\n' or c == c'\r'


cdef inline bint is_padding(unsigned char c, unsigned char separator) noexcept nogil:
    return c == c' ' or c == 0 or (c == c'\t' and separator != c'\t')


cdef inline bint read_plain(Cursor at, Cursor end, unsigned char mark, double* value) noexcept nogil:
    """Read `[sign]digits[mark digits][e[sign]digits]`: exact to 15 digits, within 2 ulp beyond."""
    cdef uint64_t mantissa = 0
    cdef int digits = 0, power = 0, exponent = 0
    cdef bint negative = at[0] == c'-', seen_digit = False, fraction = False, small
    if negative or at[0] == c'+':
        at += 1
    while at < end:
        if is_digit(at[0]):
            seen_digit = True
            if digits < MAX_DIGITS:
                mantissa = mantissa * 10 + (at[0] - c'0')
                digits += mantissa != 0
                power -= fraction
            elif not fraction:
                return False
        elif at[0] == mark and not fraction:
            fraction = True
        else:
            break
        at += 1
    if not seen_digit:
        return False
    if at < end:
        if (at[0] | 0x20) != c'e' or not 2 <= end - at <= 5:
            return False
        at += 1
        small = at[0] == c'-'
        if (small or at[0] == c'+') and end - at > 1:
            at += 1
        while at < end:
            if not is_digit(at[0]):
                return False
            exponent = exponent * 10 + (at[0] - c'0')
            at += 1
        power += -exponent if small else exponent
    if not -MAX_EXACT_POWER <= power <= MAX_EXACT_POWER:
        return False
    if power < 0:
        value[0] = <double>mantissa / POWERS_OF_TEN[-power]
    else:
        value[0] = <double>mantissa * POWERS_OF_TEN[power]
    if negative:
        value[0] = -value[0]
    return True


cdef Py_ssize_t count_lines(Cursor text, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t index, start = 0, lines = 1
    cdef unsigned char ends  # a count of one byte lets vectors take the most text at a time
    while start < size - 1:
        ends = 0
        for index in range(start, min(start + COUNTED_BYTES, size - 1)):
            ends += (text[index] == c'\n') | ((text[index] == c'\r') & (text[index + 1] != c'\n'))
        lines += ends
        start += COUNTED_BYTES
    return lines


@cython.boundscheck(False)
def parse_lines(bytes text not None, str separator not None, str decimal_mark not None,
                columns, converters):
    """Read the given columns of each line. See the stub for the contract."""
    # Copies, so that nothing a converter does can change what the loop below relies on.
    columns, converters = tuple(map(operator.index, columns)), tuple(converters)
    is_in_range = columns and 0 <= min(columns) and max(columns) < MAX_COLUMNS
    if len(columns) != len(converters) or len(set(columns)) != len(columns) or not is_in_range:
        raise ValueError("Give distinct column numbers from 0 up, and one converter for each.")
    if separator not in MARKS or decimal_mark not in MARKS:
        raise ValueError("The separator and the decimal mark must be a punctuation mark or a blank.")
    cdef unsigned char split = ord(separator), mark = ord(decimal_mark)
    cdef Cursor at = text
    cdef Cursor end = at + len(text)
    cdef Cursor first
    cdef Cursor last
    cdef Py_ssize_t lines = count_lines(at, len(text)) if len(text) else 0
    cdef Py_ssize_t line, column, slot
    cdef double value
    cdef bint has_short_cut = split not in (mark, c'-') and mark not in b' \t"+-'

    slots_array = np.full(max(columns) + 1, -1, dtype=np.intp)
    slots_array[list(columns)] = np.arange(len(columns))
    values_array = np.full((lines, len(columns)), NAN)
    widths_array = np.zeros(lines, dtype=np.intp)
    cdef Py_ssize_t[::1] slots = slots_array, widths = widths_array
    cdef double[:, ::1] values = values_array
    rejected = []

    for line in range(lines):
        column = 0
        while True:
            last = read_short_decimal(at, mark, &value) if has_short_cut else NULL
            if last != NULL and (last[0] == split or ends_line(last[0])):
                widths[line] = column + 1
                if column < slots.shape[0] and slots[column] >= 0:
                    values[line, slots[column]] = value
                at = last
                if at[0] != split:
                    break
                at += 1
                column += 1
                continue
            while at < end and is_padding(at[0], split):
                at += 1
            first = at
            if at < end and at[0] == c'"':
                at += 1
                while at < end and at[0] != c'"' and not ends_line(at[0]):
                    at += 1
            while at < end and at[0] != split and not ends_line(at[0]):
                at += 1
            last = at
            while last > first and is_padding((last - 1)[0], split):
                last -= 1
            if last - first >= 2 and first[0] == c'"' and (last - 1)[0] == c'"':
                first += 1
                last -= 1
            if last > first:
                widths[line] = column + 1
                slot = slots[column] if column < slots.shape[0] else -1
                if slot >= 0 and not read_plain(first, last, mark, &values[line, slot]):
                    cell = (<const char*>first)[:last - first]
                    try:
                        values[line, slot] = converters[slot](cell)
                    except ValueError:
                        rejected.append((line, slot, cell))
            if at == end or at[0] != split:
                break
            at += 1
            column += 1
        if at < end:
            at += 2 if at[0] == c'\r' and at + 1 < end and at[1] == c'\n' else 1
    return values_array, widths_array, rejected
