"""Read lines whose ends are plain integers, the form of nearly all long edge lists.

pandas cannot tell the node 007 from the node 7, and checking that for it costs as
much as this whole pass. Every loop stops at a line feed, and the data ends with one.
"""

from libc.math cimport NAN, powl
from libc.stdint cimport int64_t, uint64_t

import numpy as np

ctypedef const unsigned char* Cursor

cdef enum:
    # More digits make a name, not a number.
    MAX_ID_DIGITS = 18
    # Powers of ten up to this one are exact in a double.
    MAX_EXACT_POWER = 22
    MAX_POWER = 280

cdef double POWERS[MAX_EXACT_POWER + 1]
POWERS[:] = [float(10**power) for power in range(MAX_EXACT_POWER + 1)]


def scan_integers(
    bytes data,
    unsigned char delimiter,
    int width,
    int source,
    int target,
    int weight,
    unsigned char decimal,
):
    """Return the sources, targets and weights, or None unless all lines are plain.

    A space as the delimiter stands for any white space, and -1 for no weight.
    """
    if not data.endswith(b"\n") or decimal == c"\n":
        return None
    cdef Py_ssize_t n_rows = 0, capacity = 0, index
    cdef Cursor at = data
    cdef Cursor end = at + len(data)
    for index in range(end - at):
        capacity += at[index] == c"\n"
    cdef int64_t[:, ::1] ends = np.empty((2, capacity), dtype=np.int64)
    cdef double[::1] weights = np.empty(capacity if weight >= 0 else 0)
    cdef int column, needed = max(source, target, weight) + 1
    with nogil:
        while at < end:
            at = skip_padding(at, delimiter)
            if at[0] == c"\n":
                at += 1
                continue
            column = 0
            while at != NULL and at[0] != c"\n" and column < width:
                if column == source or column == target:
                    at = read_id(at, &ends[<int> (column == target), n_rows])
                elif column == weight:
                    at = read_number(at, decimal, &weights[n_rows])
                else:
                    at = skip_cell(at, delimiter)
                if at != NULL:
                    at = next_cell(at, delimiter)
                column += 1
            if at == NULL or at[0] != c"\n" or column < needed:
                break
            n_rows += 1
    if at != end or n_rows == 0:
        return None
    return *np.asarray(ends)[:, :n_rows], np.asarray(weights)[:n_rows]


cdef inline bint is_digit(unsigned char byte) noexcept nogil:
    return c"0" <= byte <= c"9"


cdef inline Cursor skip_padding(Cursor at, unsigned char delimiter) noexcept nogil:
    while at[0] == c" " or (at[0] == c"\t" and delimiter != c"\t"):
        at += 1
    return at


cdef inline Cursor next_cell(Cursor at, unsigned char delimiter) noexcept nogil:
    """Pass the delimiter after a cell; return NULL if the cell goes on."""
    cdef Cursor after = skip_padding(at, delimiter)
    if after[0] == c"\n" or (delimiter == c" " and after != at):
        return after
    return skip_padding(after + 1, delimiter) if after[0] == delimiter else NULL


cdef inline Cursor skip_cell(Cursor at, unsigned char delimiter) noexcept nogil:
    if at[0] == c'"':
        at += 1
        while at[0] != c'"' and at[0] != c"\n":
            at += 1
        return at + 1 if at[0] == c'"' else NULL
    while at[0] != delimiter and at[0] != c"\n" and at[0] != c"\t":
        at += 1
    return at


cdef inline Cursor read_id(Cursor at, int64_t* id) noexcept nogil:
    cdef bint quoted = at[0] == c'"'
    cdef Cursor start = at + quoted
    cdef int64_t value = 0
    at = start
    while is_digit(at[0]) and at - start < MAX_ID_DIGITS:
        value = 10 * value + (at[0] - c"0")
        at += 1
    id[0] = value
    if at == start or (start[0] == c"0" and at - start > 1):
        return NULL
    if quoted and at[0] != c'"':
        return NULL
    return at + quoted


cdef inline Cursor read_number(
    Cursor at, unsigned char decimal, double* number
) noexcept nogil:
    """Read NA or a number, which past 15 digits may be off in its last bit."""
    cdef uint64_t digits = 0
    cdef Py_ssize_t power = 0, exponent = 0
    cdef bint negative = at[0] == c"-", fraction = False, inverse
    if at[0] == c"N" and at[1] == c"A":
        number[0] = NAN
        return at + 2
    at += negative
    if not is_digit(at[0]):
        return NULL
    while is_digit(at[0]) or (at[0] == decimal and not fraction):
        if at[0] == decimal:
            fraction = True
        elif digits < 1_000_000_000_000_000_000ULL:
            digits = 10 * digits + (at[0] - c"0")
            power -= fraction
        else:
            power += not fraction
        at += 1
    if at[0] == c"e" or at[0] == c"E":
        inverse = at[1] == c"-"
        at += 1 + (inverse or at[1] == c"+")
        if not is_digit(at[0]):
            return NULL
        while is_digit(at[0]) and exponent <= MAX_POWER:
            exponent = 10 * exponent + (at[0] - c"0")
            at += 1
        power += -exponent if inverse else exponent
    if -MAX_EXACT_POWER <= power <= 0:
        if digits >> 53:
            number[0] = <long double> digits / POWERS[-power]
        else:
            number[0] = <double> digits / POWERS[-power]
    elif -MAX_POWER <= power <= MAX_POWER:
        number[0] = digits * powl(10, power)
    else:
        return NULL
    if negative:
        number[0] = -number[0]
    return at
