"""Makes the columns of the table that pair_couplings.pxd describes."""

from libc.math cimport sqrt

from ..core.configurations cimport count_pair_places
from ..core.types cimport SharedArena, publish
from .models cimport Model, model_pair, set_model
from .spin_functions cimport (
    Term, merge_terms, move_spin, open_below, paths, put_electron, rank_of, singlet_factor,
    spin_before, steps_of, take_electron,
)

cdef enum:
    MOST_DENSE = 48  # pair functions

cdef SharedArena memory


cdef void choose_quads(PairBasis* basis) noexcept nogil:
    """The fewest quads that hold the pair functions. The even ones must fill whole vectors."""
    cdef int quads, even
    for quads in range(1, MOST_DENSE):
        for even in range(quads, -1, -1):
            if even % 2 and even < quads:
                continue
            if quads + even >= basis.singlets and 3 * quads - even >= basis.count - basis.singlets:
                basis.quads, basis.even_quads = quads, even
                return


cdef PairBasis* make_pair_basis(int shells, int two_s) except NULL nogil:
    cdef PairBasis* made = <PairBasis*>memory.zeros(sizeof(PairBasis))
    cdef size_t places = count_pair_places(shells)
    cdef u32 function
    made.shells, made.two_s = shells, two_s
    made.count, made.singlets = paths[shells + 2][two_s], paths[shells][two_s]
    made.columns = <PairColumn***>memory.zeros(places * sizeof(void*))
    made.rows = <PairColumn***>memory.zeros(places * sizeof(void*))
    if made.count <= MOST_DENSE and places * made.count < 1 << 14:
        choose_quads(made)
        made.lanes = <u8*>memory.zeros(made.count)
        for function in range(made.count):
            made.lanes[function] = lane_of(made, function)
        made.dense.exact = <double*>memory.zeros(places * made.count * made.quads * 32)
        made.dense.single = <float*>memory.zeros(places * made.count * ((made.quads + 1) // 2) * 32)
    return <PairBasis*>publish(&pair_bases[shells][two_s], made)


cdef int couple_last_two(const PairBasis* basis, Terms& terms) except -1 nogil:
    """Turn paths, whose last two steps are the pair, into numbers of pair functions."""
    cdef int turn, n = basis.shells, two_s = basis.two_s
    cdef u32 rank, lower = basis.singlets  # the first triplet with a residue of spin S - 1
    cdef u32 level = lower + (paths[n][two_s - 2] if two_s >= 2 else 0)
    cdef u32 higher = level + (basis.singlets if two_s else 0)
    cdef double value
    cdef size_t t
    for t in range(terms.size()):
        turn, rank, value = (terms[t].first >> n) & 3, rank_of(terms[t].first, n), terms[t].second
        if spin_before(terms[t].first, n) != two_s:
            terms[t].first = rank + (lower if turn == 3 else higher)
            continue
        terms[t] = Term(rank, value * singlet_factor(two_s, turn) / sqrt(2))
        if two_s:  # The triplet is the combination that is orthogonal to the singlet.
            value *= singlet_factor(two_s, 3 - turn) * (2 * turn - 3) / sqrt(2)
            terms.push_back(Term(level + rank, value))
    merge_terms(terms)
    return 0


cdef size_t lane_of(const PairBasis* basis, u32 function) noexcept nogil:
    """Where a pair function stands in the dense form."""
    cdef int k = function, even = basis.even_quads
    if function < basis.singlets:
        return 2 * k if k < 2 * even else 4 * (k - even)
    k -= basis.singlets
    return 2 * k + 1 if k < 2 * even else 4 * (even + (k - 2 * even) // 3) + 1 + (k - 2 * even) % 3


cdef PairColumn* make_pair_column(const PairBasis* basis, int where, int rank) except NULL nogil:
    cdef Model model
    cdef Terms terms
    cdef int orbitals[2]
    cdef int k, n = basis.shells
    set_model(&model, n)
    model_pair(where, 0, orbitals)
    for k in range(2):
        model.occupations[orbitals[k]] += 1
    cdef int shells = open_below(model.occupations, 8 * n + 8)
    terms.push_back(
        Term(steps_of(rank, shells, basis.two_s), 0.5 if orbitals[0] == orbitals[1] else 1)
    )
    for k in range(2):  # The higher electron goes to the end, and the lower one before it.
        shells = take_electron(terms, model.occupations, orbitals[k])
        move_spin(terms, shells, open_below(model.occupations, 8 * n + 8))
    couple_last_two(basis, terms)

    cdef size_t t, row = where * basis.count + rank
    cdef double* exact = <double*>basis.dense.exact + 4 * basis.quads * row
    cdef float* single = <float*>basis.dense.single + 8 * ((basis.quads + 1) // 2) * row
    for t in range(terms.size() if basis.quads else 0):  # Two threads would write the same numbers.
        exact[lane_of(basis, terms[t].first)] = terms[t].second
        single[lane_of(basis, terms[t].first)] = terms[t].second
    return keep_column(basis, basis.columns + where, rank, terms)


cdef PairColumn* keep_column(
    const PairBasis* basis, PairColumn*** slot, size_t number, Terms& terms
) except NULL nogil:
    cdef size_t t, count = terms.size()
    cdef PairColumn* made = <PairColumn*>memory.zeros(sizeof(PairColumn) + 12 * count)
    made.count, made.values = count, <double*>(made + 1)
    made.rows = <u32*>(made.values + count)
    for t in range(count):
        made.rows[t], made.values[t] = terms[t].first, terms[t].second
        made.singlets += made.rows[t] < basis.singlets
    cdef void* listed = acquire(slot)
    if listed == NULL:
        listed = publish(slot, memory.zeros(basis.count * sizeof(void*)))
    return <PairColumn*>publish(<PairColumn**>listed + number, made)


cdef int shells_with_pair(const PairBasis* basis, int where) noexcept nogil:
    cdef int orbitals[2]
    model_pair(where, 0, orbitals)
    if orbitals[0] == orbitals[1]:
        return basis.shells
    return basis.shells + 2 - 2 * (orbitals[0] % 8 == 7) - 2 * (orbitals[1] % 8 == 7)


cdef int add_paths(
    const PairBasis* basis, u32 function, double value, Terms& terms
) except -1 nogil:
    """Add a pair function as paths: the reverse of couple_last_two."""
    cdef int turn, n = basis.shells, two_s = basis.two_s
    cdef u32 lower = basis.singlets, level = lower + (paths[n][two_s - 2] if two_s >= 2 else 0)
    cdef u32 higher = level + (basis.singlets if two_s else 0)
    cdef double factor
    cdef u32 steps
    if lower <= function < level:
        terms.push_back(Term(steps_of(function - lower, n, two_s - 2) | 3u << n, value))
    elif function >= higher:
        terms.push_back(Term(steps_of(function - higher, n, two_s + 2), value))
    else:
        for turn in range(1, 3 if two_s else 2):
            factor = singlet_factor(two_s, 3 - turn) * (2 * turn - 3)
            factor = (singlet_factor(two_s, turn) if function < lower else factor) / sqrt(2)
            steps = steps_of(function - (0 if function < lower else level), n, two_s)
            terms.push_back(Term(steps | <u32>turn << n, value * factor))
    return 0


cdef int create_pair(
    const PairBasis* basis, int where, const u32* functions, const double* values, size_t count,
    Terms& terms,
) except -1 nogil:
    """Set `terms` to the sum over some pair functions K of value u[K, I], by the ranks of I."""
    cdef Model model
    cdef int orbitals[2]
    cdef int k, size = 8 * basis.shells + 8
    cdef size_t t
    set_model(&model, basis.shells)
    model_pair(where, 0, orbitals)
    terms.clear()
    for t in range(count):
        add_paths(basis, functions[t], values[t] / (1 + (orbitals[0] == orbitals[1])), terms)
    for k in range(1, -1, -1):
        put_electron(terms, model.occupations, open_below(model.occupations, size), orbitals[k])
    k = open_below(model.occupations, size)
    for t in range(terms.size()):
        terms[t].first = rank_of(terms[t].first, k)
    return 0


cdef PairColumn* make_pair_row(const PairBasis* basis, int where, u32 function) except NULL nogil:
    cdef Terms terms
    cdef double one = 1
    create_pair(basis, where, &function, &one, 1, terms)
    return keep_column(basis, basis.rows + where, function, terms)
