"""The product of the Hamiltonian's Terms with the columns of some sectors.

Every term acts on two CSFs, so each thread adds into a copy of the result of its own.

Twin: the dense determinant Hamiltonian of tests/twin.
"""

from cython.parallel cimport prange, threadid
from libc.math cimport fabs
from libc.string cimport memset
from libcpp.vector cimport vector

from ..core.arrays cimport doubles, keep
from ..core.tables cimport Tables
from ..core.types cimport Buffer, u16, u32
from ..space.blocks cimport Blocks
from .terms cimport Chunk, Rows, Terms

import numpy as np


cdef extern from "hamiltonian/products.hpp" namespace "soici" nogil:
    cdef struct Columns:
        const void* x
        double* y
        size_t size
        size_t width
        size_t used
        const u16* ranks

    cdef struct Mixing:
        u32 bra
        u32 ket
        double value

    cdef cppclass Scratch:
        pass

    void apply_chunk(bint avx2, bint single, const Chunk&, const Columns&, Scratch&) except +
    void apply_spin_orbit(
        bint avx2, bint single, const Rows&, const Columns* sectors, size_t count, const Mixing*,
        const u32* starts, Scratch&,
    ) except +

cdef enum:
    STRETCH = 4096  # numbers that are summed over the threads at a time

cdef float TINY = 1e-20  # Smaller numbers would give products that are slow in single precision.


cdef class Product:
    """Product(tables, blocks, columns, used, threads): H times some columns, term by term.

    The lists have an item for each sector: its Blocks, its columns [CSF, width], and how many of
    them are not padding. A sector that takes no part has the width 0. If the columns have
    single precision, the double excitations of each residue are worked out in it too, and numbers
    below TINY are set to zero in the columns themselves.
    """

    cdef list arrays
    cdef readonly list results
    cdef vector[Columns] columns  # [thread, sector]
    cdef vector[Buffer[double]] copies  # by thread; the first adds into the results
    cdef vector[Scratch] scratch
    cdef size_t sector_count
    cdef int threads
    cdef bint avx2, single

    def __init__(self, Tables tables, list blocks, list columns, list used, int threads):
        cdef Blocks own
        cdef Py_ssize_t thread
        self.arrays, self.results = [blocks], [np.empty(x.shape) for x in columns]
        self.threads, self.avx2 = threads, tables.orbitals.avx2
        self.sector_count = len(columns)
        self.copies.resize(threads)
        self.scratch.resize(threads)
        self.single = any([x.dtype == np.float32 for x in columns])
        for own, x, y, count in zip(blocks, columns, self.results, used):
            self.columns.push_back(
                Columns(
                    keep(self.arrays, x, np.float32 if self.single else float), doubles(y), x.size,
                    x.shape[1], count, own.space.ranks,
                )
            )
        if self.single:
            self.flush_tiny()
        self.columns.resize(threads * self.sector_count)
        for thread in prange(threads, nogil=True, num_threads=threads, schedule="static"):
            self.clear_copy(thread)

    cdef void flush_tiny(self) noexcept:
        cdef float* x
        cdef Py_ssize_t s, k, size
        for s in range(self.sector_count):
            x, size = <float*>self.columns[s].x, self.columns[s].size
            for k in prange(size, nogil=True, num_threads=self.threads):
                x[k] = x[k] if fabs(x[k]) > TINY else 0

    cdef int clear_copy(self, size_t thread) except -1 nogil:
        cdef size_t s, total = 0, sectors = self.sector_count
        cdef Columns* own
        for s in range(sectors):
            total += self.columns[s].size
        self.copies[thread].reserve(total if thread else 0)
        for s in range(sectors):
            own = &self.columns[thread * sectors + s]
            if thread:
                own[0] = self.columns[s]
                own.y = self.copies[thread].extend(own.size)
            memset(own.y, 0, own.size * sizeof(double))
        return 0

    def add_spin_free(self, list parts):
        """Add the product of each (number of a sector, Terms)."""
        cdef vector[const Chunk*] chunks
        cdef vector[size_t] sectors
        cdef Terms terms
        cdef Py_ssize_t k, count = self.sector_count
        for sector, terms in parts:
            for k in range(terms.chunks.size()):
                chunks.push_back(&terms.chunks[k])
            sectors.resize(chunks.size(), sector)
        for k in prange(
            <Py_ssize_t>chunks.size(), nogil=True, num_threads=self.threads, schedule="dynamic"
        ):
            apply_chunk(
                self.avx2, self.single, chunks[k][0],
                self.columns[threadid() * count + sectors[k]], self.scratch[threadid()],
            )

    def add_spin_orbit(self, Terms terms, dict mixings):
        """`mixings` has the matrix [bra column, ket column] of each coupling that takes part."""
        cdef Py_ssize_t k, count = self.sector_count
        cdef vector[u32] starts = [0]
        cdef vector[Mixing] mixing
        for k in range(3 * count * count):
            if k in mixings:
                for bra, ket in np.argwhere(mixings[k]).tolist():
                    mixing.push_back(Mixing(bra, ket, mixings[k][bra, ket]))
            starts.push_back(mixing.size())
        for k in prange(
            <Py_ssize_t>terms.chunks.size(), nogil=True, num_threads=self.threads,
            schedule="dynamic",
        ):
            apply_spin_orbit(
                self.avx2, self.single, terms.chunks[k].rows, &self.columns[threadid() * count],
                count, mixing.data(), starts.data(), self.scratch[threadid()],
            )

    def finish(self):
        """Sum the copies of the threads into `results`, and return those."""
        cdef Py_ssize_t s, first, size
        for s in range(self.sector_count if self.threads > 1 else 0):
            size = self.columns[s].size
            for first in prange(0, size, STRETCH, nogil=True, num_threads=self.threads):
                self.sum_copies(s, first, min(first + STRETCH, size))
        self.copies.clear()
        self.threads = 1
        return self.results

    cdef void sum_copies(self, size_t sector, size_t first, size_t end) noexcept nogil:
        cdef double* total = self.columns[sector].y
        cdef const double* copy
        cdef size_t k, thread
        for thread in range(1, <size_t>self.threads):
            copy = self.columns[thread * self.sector_count + sector].y
            for k in range(first, end):
                total[k] += copy[k]
