# Ranking: the CSFs that a reference space calls in, by the paper's criteria (A) and (B).
#
# For a reference configuration J and a CSF I, let A_k be the largest, over J's CSFs, of the norm
# of <I|H|J> C_J averaged over manifold k. I is taken if some A_k >= Cmin, and some
# A_k / |E_k - H_II| >= Cmin. Doubles are reached through lists, sorted by a bound on |<I|H|J>| that
# holds for every spin coupling, so the unimportant ones are never touched:
#
#     |<I|H|J>|^2 <= (g + g')^2 + 3 (g - g')^2,    g = (ai|bj),  g' = (aj|bi),
#
# or at most 2 g^2 if the holes or the particles coincide. A lower bound on H_II, which costs a few
# additions, then turns most of the rest away before any coupling coefficient is read. Both bounds
# are strict, so they reject nothing that the criteria would take.
#
# Twin: the brute-force ranking of tests/twin.

ctypedef pair[float, u32] Excitation  # minus the bound; the particles, a << 16 | b

cdef struct Ranking:
    const Orbitals* orbitals
    const Space* space
    const double* energies  # by manifold
    int manifolds
    double cmin
    int two_s  # of the CSFs that are ranked
    const double* coefficients  # spin-free: [CSF, manifold]; spin-orbit: [CSF, axis, column]
    vector[Excitation]* excitations  # by holes
    const double* operators  # [axis, p, q]
    const int* manifold_of  # by column
    int axes
    int width
    int irrep  # of the spin-orbit excitations


cdef cppclass Ranker:  # one thread's state
    CsfSet found
    vector[Ket] kets
    Buffer[double] amplitudes  # A by [bra CSF, manifold]; zero between configurations
    vector[u16] touched
    vector[double] scratch
    vector[double] weights  # the largest of each ket
    vector[double] field  # on each orbital, in the lower bound on H_II
    double height  # that bound for the reference, above the highest state
    u64 row[2 * MAX_WORDS + 1]  # the residue
    char padding[64]


cdef inline int note(
    const Ranking* job, Ranker* ranker, int rank, double element, const double* weights
) except -1 nogil:
    """Raise the A of a bra CSF to |element| times a ket CSF's weights."""
    cdef int k
    cdef double* amplitudes = ranker.amplitudes.data + rank * job.manifolds
    cdef bint large = False
    for k in range(job.manifolds):
        amplitudes[k] = max(amplitudes[k], fabs(element) * weights[k])
        large |= amplitudes[k] >= job.cmin
    if large:
        ranker.touched.push_back(rank)
    return 0


cdef inline int begin_bra(const Ranking* job, Ranker* ranker, int shells) except -1 nogil:
    cdef size_t size = basis(shells, job.two_s).count * job.manifolds
    ranker.amplitudes.reserve(size)
    memset(ranker.amplitudes.data, 0, size * sizeof(double))
    ranker.touched.clear()
    return 0


cdef int finish_bra(const Ranking* job, Ranker* ranker, int a, int b) except -1 nogil:
    """Apply the second condition to the residue plus the electrons a and b (-1 for none)."""
    if ranker.touched.empty():
        return 0
    cdef const Orbitals* o = job.orbitals
    cdef u64 row[2 * MAX_WORDS + 1]
    cdef u16 electrons[MAX_ELECTRONS + 1]
    cdef double exchange[MAX_PAIRS]
    cdef int k, rank, words = o.words
    cdef size_t t
    cdef double diagonal
    cdef double* amplitudes
    memcpy(row, ranker.row, 16 * words)
    if a >= 0:
        add_electron(row, words, a)
    if b >= 0:
        add_electron(row, words, b)
    cdef double mean = mean_energy(o, electrons, list_electrons(row, words, electrons))
    cdef int shells = exchange_integrals(o, row, exchange)
    cdef Basis* spins = basis(shells, job.two_s)
    for t in range(ranker.touched.size()):
        rank = ranker.touched[t]
        amplitudes = ranker.amplitudes.data + rank * job.manifolds
        if amplitudes[0] < 0:
            continue
        diagonal = mean + spin_energy(spins, exchange, shells, rank)
        for k in range(job.manifolds):
            if amplitudes[k] > 0 and amplitudes[k] >= job.cmin * fabs(job.energies[k] - diagonal):
                row[2 * words] = spins.steps[rank]
                add_csf(&ranker.found, row, 2 * words + 1)
                break
        amplitudes[0] = -1  # done
    return 0


cdef int prepare_kets(
    const Ranking* job, Ranker* ranker, size_t block, int kind, int shells, int where
) except -1 nogil:
    cdef u32 k, first = job.space.starts[block]
    ranker.kets.resize(job.space.starts[block + 1] - first)
    for k in range(ranker.kets.size()):
        set_ket(&ranker.kets[k], kind, job.space.two_s, shells, where, job.space.ranks[first + k])
    return 0


cdef int rank_bra(
    const Ranking* job, Ranker* ranker, size_t block, int where, int shells, const double* g,
    int width, double least
) except -1 nogil:
    """The spin-free A of one bra configuration, whose integrals are g, from the kets whose
    weight reaches `least`."""
    cdef size_t k, e
    cdef Column* couplings
    cdef const double* weights
    cdef double element
    ranker.touched.clear()
    if shells < job.two_s:
        return 0
    begin_bra(job, ranker, shells)
    for k in range(ranker.kets.size()):
        if ranker.weights[k] < least:
            continue
        couplings = column(&ranker.kets[k], where)
        weights = job.coefficients + (job.space.starts[block] + k) * job.manifolds
        for e in range(couplings.count):
            element = dot(g, couplings.values + e * width, width)
            note(job, ranker, couplings.rows[e], element, weights)
    return 0


cdef inline double largest_weight(const Ranking* job, size_t first, size_t end) noexcept nogil:
    cdef size_t k
    cdef double largest = 0
    for k in range(first * job.manifolds, end * job.manifolds):
        largest = max(largest, job.coefficients[k])
    return largest


cdef int bound_diagonals(
    const Ranking* job, Ranker* ranker, const u16* electrons, int n
) except -1 nogil:
    cdef const Orbitals* o = job.orbitals
    cdef int k, p
    cdef const double* row
    ranker.field.resize(o.count)
    cdef double* field = ranker.field.data()
    for p in range(o.count):
        field[p] = o.h1[p * (o.count + 1)]
    ranker.height = -job.energies[0]
    for k in range(job.manifolds):
        ranker.height = min(ranker.height, -job.energies[k])
    for k in range(n):
        ranker.height += field[electrons[k]]
        row = o.least + electrons[k] * o.count
        for p in range(o.count):
            field[p] += row[p]
    return 0


cdef int rank_doubles(
    const Ranking* job, Ranker* ranker, size_t block, int i, int j, double least
) except -1 nogil:
    cdef const Orbitals* o = job.orbitals
    cdef vector[Excitation]* excitations = job.excitations + i * o.count + j
    if excitations.empty() or -excitations[0][0].first < least:
        return 0
    cdef const u64* configuration = block_configuration(job.space, block)
    cdef const double* field = ranker.field.data()
    cdef const double* from_i = o.least + i * o.count
    cdef const double* from_j = o.least + j * o.count
    cdef double gap, bound, height = ranker.height - field[i] - field[j]
    cdef Residue residue
    cdef size_t e
    cdef int a, b, high, low
    cdef bint ready = False
    height += from_i[i] + from_j[j] + from_i[j]
    for e in range(excitations.size()):
        bound = -excitations[0][e].first
        if bound < least:
            break
        a, b = excitations[0][e].second >> 16, excitations[0][e].second & 0xFFFF
        gap = height + field[a] - from_i[a] - from_j[a] + field[b] - from_i[b] - from_j[b]
        gap += o.least[a * o.count + b]
        if bound < least * gap:
            continue
        if marked(configuration + o.words, a) or marked(configuration + o.words, b):
            continue
        if not ready:
            set_residue(&residue, configuration, o.words, i, j)
            high, low = place(&residue, i), place(&residue, j)
            prepare_kets(job, ranker, block, DOUBLE, residue.count, pair_place(high, low, i == j))
            memcpy(ranker.row, configuration, 16 * o.words)
            remove_electron(ranker.row, o.words, i)
            remove_electron(ranker.row, o.words, j)
            ready = True
        high, low = place(&residue, a), place(&residue, b)
        if a == b and high & 1:
            continue
        rank_bra(
            job, ranker, block, pair_place(high, low, a == b),
            residue.count + (0 if a == b else opened(high) + opened(low)),
            o.doubles + o.block[i * o.count + j] + 2 * o.pair[a * o.count + b], 2,
            job.cmin * gap / bound,
        )
        finish_bra(job, ranker, a, b)
    return 0


cdef int rank_spin_orbit_bra(
    const Ranking* job, Ranker* ranker, size_t block, int where, int shells, int p, int q
) except -1 nogil:
    cdef size_t k, e, norb = job.orbitals.count
    cdef int axis, c
    cdef Column* couplings
    cdef const double* x
    cdef double value
    cdef double* norms = ranker.scratch.data()
    begin_bra(job, ranker, shells)
    for k in range(ranker.kets.size()):
        x = job.coefficients + (job.space.starts[block] + k) * job.axes * job.width
        memset(norms, 0, job.manifolds * sizeof(double))
        for c in range(job.width):
            value = 0
            for axis in range(job.axes):
                value += job.operators[(axis * norb + p) * norb + q] * x[axis * job.width + c]
            norms[job.manifold_of[c]] += value * value
        for c in range(job.manifolds):
            norms[c] = sqrt(norms[c])
        couplings = column(&ranker.kets[k], where)
        for e in range(couplings.count):
            note(job, ranker, couplings.rows[e], couplings.values[2 * e], norms)
    return 0


cdef int rank_singles(
    const Ranking* job, Ranker* ranker, size_t block, const u16* electrons, int n, int q,
    double largest
) except -1 nogil:
    """`largest` bounds the kets' weights; spin-orbit: the norms of their coefficients."""
    cdef const Orbitals* o = job.orbitals
    cdef const u64* configuration = block_configuration(job.space, block)
    cdef double g[MAX_OPEN + 2]
    cdef double bound, gap
    cdef int t, k, p, begin, end, where, shells, kind = SINGLE
    cdef bint ready = False
    cdef Ion ion
    if job.axes:
        kind = SPIN + (job.two_s - job.space.two_s) // 2
    set_ion(&ion, o, configuration, electrons, n, q)
    memcpy(ranker.row, configuration, 16 * o.words)
    remove_electron(ranker.row, o.words, q)
    begin, end = irrep_span(o, o.irreps[q] ^ job.irrep, 0)
    for t in range(begin, end):
        p = o.sorted[t]
        where = place(&ion.residue, p)
        shells = ion.residue.count + opened(where)
        if p == q or marked(configuration + o.words, p) or shells < job.two_s:
            continue
        bound = 0
        if job.axes:
            for k in range(job.axes):
                bound += fabs(job.operators[(k * o.count + p) * o.count + q])
        else:
            single_integrals(o, &ion, p, g)
            for k in range(1 + ion.residue.count):
                bound += (1.5 if k else 1) * fabs(g[k])
        bound *= 2  # no coupling coefficient exceeds 2; that of an exchange integral, 3
        gap = ranker.height + ranker.field[p] - ranker.field[q]
        gap += o.least[q * o.count + q] - o.least[q * o.count + p]
        if bound * largest < job.cmin * max(gap, 1.0):
            continue
        if not ready:
            prepare_kets(job, ranker, block, kind, ion.residue.count, place(&ion.residue, q))
            ready = True
        if job.axes:
            rank_spin_orbit_bra(job, ranker, block, where, shells, p, q)
        else:
            gap *= job.cmin / bound
            rank_bra(job, ranker, block, where, shells, g, 1 + ion.residue.count, gap)
        finish_bra(job, ranker, p, -1)
    return 0


cdef int rank_block(const Ranking* job, Ranker* ranker, size_t block) except -1 nogil:
    cdef const Orbitals* o = job.orbitals
    cdef const u64* configuration = block_configuration(job.space, block)
    cdef u16 electrons[MAX_ELECTRONS + 1]
    cdef double exchange[MAX_PAIRS]
    cdef int x, y, shells, n = list_electrons(configuration, o.words, electrons)
    cdef size_t k
    cdef const double* values
    cdef double largest = 0
    bound_diagonals(job, ranker, electrons, n)
    if job.axes:
        for k in range(job.space.starts[block] * job.axes, job.space.starts[block + 1] * job.axes):
            values = job.coefficients + k * job.width
            largest = max(largest, sqrt(dot(values, values, job.width)))
    else:
        ranker.weights.clear()
        for k in range(job.space.starts[block], job.space.starts[block + 1]):
            ranker.weights.push_back(largest_weight(job, k, k + 1))
            largest = max(largest, ranker.weights.back())
        shells = exchange_integrals(o, configuration, exchange)
        prepare_kets(job, ranker, block, EXCHANGE, shells, 0)
        memcpy(ranker.row, configuration, 16 * o.words)
        rank_bra(job, ranker, block, 0, shells, exchange, shells * (shells - 1) // 2, 0)
        finish_bra(job, ranker, -1, -1)
    for x in range(n):
        if repeats(electrons, x, 0):
            continue
        rank_singles(job, ranker, block, electrons, n, electrons[x], largest)
        for y in range(x + 1, 0 if job.axes else n):
            if not repeats(electrons, y, x + 1):
                rank_doubles(job, ranker, block, electrons[y], electrons[x], job.cmin / largest)
    return 0
