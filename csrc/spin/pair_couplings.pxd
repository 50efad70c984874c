# The coupling coefficients that take a pair of electrons out of a CSF.
#
# A pair function |K> is a spin function of an (N - 2)-electron residue R, coupled with the singlet
# or the triplet of two more electrons to the total spin S. With u[K, J] = <K| a_j a_i |J> for a CSF
# J of R + i + j, halved if i = j, a double excitation is a sum over the pair functions:
#
#     <R+a+b, I| H |R+i+j, J> = g+ sum_singlets u[K, I] u[K, J] + g- sum_triplets u[K, I] u[K, J].
#
# This is the resolution of the identity of Harrison and Zarrabian, Chem. Phys. Lett. 158, 393
# (1989), adapted to spin. The singlets are numbered first, then the triplets by the spin of R.
# u depends only on the place of the pair (configurations.pxd), and is tabulated on first use.
#
# Where there are few pair functions, u is also kept dense, in quads of four numbers. The first
# quads are even: they hold singlet, triplet, singlet, triplet, and so meet the integrals in the
# order in which those are stored. The others hold a singlet and three triplets. A vector of single
# precision takes two quads of one kind.
#
# Twin: the Hamiltonian of tests/twin, which expands CSFs in determinants.

from ..core.types cimport MAX_OPEN, Precisions, acquire, u8, u32
from .spin_functions cimport Terms


cdef extern from "spin/columns.hpp" namespace "soici":
    cdef struct PairColumn:
        u32 count
        u32 singlets
        u32* rows
        double* values

cdef struct PairBasis:  # of the residues with one number of open shells
    int shells
    int two_s
    u32 count  # of pair functions
    u32 singlets
    int even_quads
    int quads  # 0 if there is no dense form
    Precisions dense  # [place * count + rank, lane]; a row is filled with its sparse column
    PairColumn*** columns  # by place and rank: over the pair functions
    PairColumn*** rows  # by place and pair function: over the ranks
    u8* lanes  # by pair function: its `lane_of`

cdef PairBasis* pair_bases[MAX_OPEN + 3][MAX_OPEN + 3]

cdef PairBasis* make_pair_basis(int shells, int two_s) except NULL nogil
cdef PairColumn* make_pair_column(const PairBasis* basis, int where, int rank) except NULL nogil
cdef PairColumn* make_pair_row(const PairBasis* basis, int where, u32 function) except NULL nogil
cdef int create_pair(
    const PairBasis* basis, int where, const u32* functions, const double* values, size_t count,
    Terms& terms,
) except -1 nogil
cdef int shells_with_pair(const PairBasis* basis, int where) noexcept nogil
cdef size_t lane_of(const PairBasis* basis, u32 function) noexcept nogil


cdef inline PairBasis* pair_basis(int shells, int two_s) except NULL nogil:
    cdef PairBasis* found = <PairBasis*>acquire(&pair_bases[shells][two_s])
    return found if found != NULL else make_pair_basis(shells, two_s)


cdef inline PairColumn* pair_column(const PairBasis* basis, int where, int rank) except NULL nogil:
    cdef PairColumn** by_rank = <PairColumn**>acquire(basis.columns + where)
    cdef PairColumn* found = <PairColumn*>acquire(by_rank + rank) if by_rank != NULL else NULL
    return found if found != NULL else make_pair_column(basis, where, rank)


cdef inline PairColumn* pair_row(const PairBasis* basis, int where, u32 function) except NULL nogil:
    cdef PairColumn** listed = <PairColumn**>acquire(basis.rows + where)
    cdef PairColumn* found = <PairColumn*>acquire(listed + function) if listed != NULL else NULL
    return found if found != NULL else make_pair_row(basis, where, function)
