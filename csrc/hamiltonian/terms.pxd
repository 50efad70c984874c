# A share of the Hamiltonian over a space of CSFs, in the forms that the products read.
#
# Nearly all matrix elements are double excitations between the members of large residues. They are
# never made: a residue is kept as the list of its members, and applied as gather, dense product and
# scatter (spin/pair_couplings.pxd). With few pair functions that list is a LinkBatch, and with many
# a MemberList. The elements that are cheaper to keep are kept, as Rows: single excitations,
# exchange within a configuration, the spin-orbit operator, and small residues of many open shells.
#
# Twin: the dense determinant Hamiltonian of tests/twin.

from libc.math cimport fabs
from libcpp.vector cimport vector

from ..core.types cimport ROUNDING, Arena, Buffer, Precisions, u8, u16, u32
from ..spin.pair_couplings cimport PairColumn


cdef extern from "hamiltonian/terms.hpp" namespace "soici" nogil:
    const int ROW_BITS

    cdef struct PairIntegrals:
        Precisions matrix
        size_t pairs

    cdef struct Link:
        u32 csf
        u32 member_and_row

    cdef struct LinkBatch:
        PairIntegrals integrals
        Precisions couplings
        const u8* lanes
        const Link* links
        const u32* pairs
        const u32* sizes
        u32 link_count
        u32 members
        u32 residues
        u16 even_quads
        u16 quads
        u16 functions
        u16 singlets

    cdef struct ListedMember:
        u32 first
        u32 pair
        u16 count
        u16 where

    cdef struct MemberList:
        PairIntegrals integrals
        const PairColumn* const* const* columns
        const ListedMember* members
        u32 count
        u32 functions
        u32 singlets

    cdef struct Rows:
        size_t count
        const u32* kets
        const u32* starts
        const u32* bras
        const u32* couplings
        const double* values

    cdef struct Chunk:
        const LinkBatch* batches
        const MemberList* lists
        u32 batch_count
        u32 list_count
        Rows rows


cdef class Terms:
    cdef vector[Chunk] chunks
    cdef vector[Arena] arenas  # by thread


cdef cppclass RowWriter:  # the rows of a chunk, while a thread makes them
    Buffer[u32] kets
    Buffer[u32] ends
    Buffer[u32] bras
    Buffer[u32] couplings
    Buffer[double] values


cdef inline int begin_row(RowWriter* rows, size_t most) except -1 nogil:
    """Make room for `most` elements."""
    if rows.ends.size == 0:
        rows.ends.append(0)
    rows.bras.size = rows.values.size
    rows.bras.reserve(rows.values.size + most + 1)
    rows.values.reserve(rows.values.size + most + 1)
    return 0


cdef inline void add_element(RowWriter* rows, u32 bra, double value) noexcept nogil:
    rows.bras.data[rows.values.size], rows.values.data[rows.values.size] = bra, value
    rows.values.size += fabs(value) > ROUNDING


cdef inline int end_row(RowWriter* rows, u32 ket) except -1 nogil:
    """Returns whether the row has elements, and so was kept."""
    if rows.values.size == rows.ends.data[rows.kets.size]:
        return False
    rows.kets.append(ket)
    rows.ends.append(rows.values.size)
    return True


cdef inline int keep_rows(RowWriter* rows, Arena* arena, Rows* kept) except -1 nogil:
    kept.count = rows.kets.size
    kept.kets = arena.keep[u32](rows.kets.data, rows.kets.size)
    kept.starts = arena.keep[u32](rows.ends.data, rows.ends.size)
    kept.bras = arena.keep[u32](rows.bras.data, rows.values.size)
    if rows.couplings.size:
        kept.couplings = arena.keep[u32](rows.couplings.data, rows.couplings.size)
    kept.values = arena.keep[double](rows.values.data, rows.values.size)
    rows.kets.size = rows.ends.size = rows.couplings.size = rows.values.size = 0
    return 0
