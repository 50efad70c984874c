# What every kernel uses: integer types, limits, and the C++ headers.

from cython.parallel cimport prange, threadid  # no-cython-lint
from libc.math cimport INFINITY, expm1f, fabs, log, powf, sqrt  # no-cython-lint
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free  # no-cython-lint
from libc.string cimport memcmp, memcpy, memset  # no-cython-lint
from libcpp.algorithm cimport sort  # no-cython-lint
from libcpp.pair cimport pair  # no-cython-lint
from libcpp.vector cimport vector  # no-cython-lint

import numpy as np  # no-cython-lint

ctypedef uint8_t u8
ctypedef uint16_t u16
ctypedef uint32_t u32
ctypedef uint64_t u64

cdef enum:
    MAX_WORDS = 8  # of a bit string: 512 orbitals
    MAX_ELECTRONS = 128
    MAX_OPEN = 28  # open shells; an intermediate has two more, and its steps fill 32 bits
    MAX_PAIRS = 378  # of open shells
    MAX_RANK = 65535  # CSFs of one configuration and spin

LIMITS = {"orbitals": 64 * MAX_WORDS, "electrons": MAX_ELECTRONS, "open_shells": MAX_OPEN}


cdef extern from "bits.hpp" namespace "soici" nogil:
    int popcount(u64)
    int lowest_bit(u64)
    u64 mix(u64)
    void prefetch(const void*)
    void gather_pairs(const double* matrix, size_t stride, const u16* shells, int n, double* out)
    double gather_sum(const double* row, const u16* places, int n)
    void sort_csfs(u32* order, size_t n, const u64* rows, int words)


cdef extern from "containers.hpp" namespace "soici" nogil:
    void* acquire(void* slot)
    void* publish(void* slot, void* block)
    void set_bit_atomically(u64* bits, u64 index)

    cdef cppclass Buffer[T]:
        T* data
        size_t size
        T* extend(size_t) except +
        void reserve(size_t) except +
        void reserve_zeroed(size_t) except +
        void release()

    cdef cppclass Arena:
        const T* keep[T](const T*, size_t) except +


cdef extern from "loops.hpp" namespace "soici" nogil:
    cdef struct Column:
        u32 count
        u16* rows
        double* values

    cdef struct Hit:
        double first
        double second
        size_t target

    cdef struct Pattern:
        const Column** columns
        const double* coefficients
        size_t kets
        size_t stride
        size_t size
        int width

    cdef struct Rows:
        size_t count
        const u32* ids
        const u32* starts
        const u32* columns
        const double* values

    cdef struct Denominators:
        int count
        int pairs
        const double* exchange
        const double* couplings
        double energy

    cdef struct Loops:
        const char* name
        void (*scatter)(const Pattern*, const Hit*, size_t, double*) noexcept nogil
        void (*multiply)(const Rows*, const u8*, double*, double*, int) noexcept nogil
        size_t (*second_order)(
            const Denominators*, const double*, double*, double*, int
        ) noexcept nogil
        size_t (*resolvent)(const Denominators*, const double*, double*, size_t, int) noexcept nogil
        void (*products)(
            const double*, const double*, const double*, size_t, int, const int*, double*
        ) noexcept nogil
        void (*add_square)(double*, const double*, int, double) noexcept nogil

    Loops choose_loops(bint portable)


cdef Loops loops = choose_loops(False)


def use_portable_loops(bint portable):
    """Switch between the portable inner loops and this processor's best. Returns the name."""
    global loops
    loops = choose_loops(portable)
    return loops.name.decode()


cdef void* allocate(size_t size) except NULL nogil:
    """Zeroed memory."""
    cdef void* block = calloc(size + 1, 1)
    if block == NULL:
        with gil:
            raise MemoryError()
    return block


cdef inline size_t in_fours(size_t count) noexcept nogil:
    return (count + 3) // 4 * 4


cdef inline size_t power_of_two(size_t least) noexcept nogil:
    cdef size_t size = 16
    while size < least:
        size *= 2
    return size
