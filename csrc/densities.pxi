# Reduced density matrices, from the same pairs and coupling coefficients as the Hamiltonian.
#
# `transition_density` gives every one-particle matrix, spin-free or spin-dependent, between the
# columns of two sectors. `pair_density` gives the two-particle matrix of a weighted average,
# from the derivatives of the energy by the integral tables, which are compact where the matrix is
# not. Each thread adds into its own copy.
#
# Twins: PySCF's FCI density matrices, and the determinant operators of tests/twin.

cdef struct Density:
    const Orbitals* orbitals
    const Space* kets
    const Space* bras
    const u32* blocks
    Links* singles
    Links* doubles
    const double* ket_vectors
    const double* bra_vectors
    size_t ket_width
    size_t bra_width
    int kind


cdef int add_transitions(const Density* job, size_t k, double* out) except -1 nogil:
    cdef size_t n, m, b, c, norb = job.orbitals.count
    cdef const u64* configuration = block_configuration(job.kets, job.blocks[k])
    cdef const Link* joined
    cdef const Member* member
    cdef Column* couplings
    cdef Residue residue
    cdef Ket ket
    cdef double* target
    cdef const double* x
    cdef double value, factor
    cdef int entry, width
    cdef u32 csf
    for n in range(job.singles.starts[k], job.singles.starts[k + 1]):
        joined = &job.singles.links.data[n]
        if not joined.count:
            continue
        set_residue(&residue, configuration, job.orbitals.words, joined.removal.high, -1)
        width = 1 + residue.count if job.kind == SINGLE else 2
        for csf in range(job.kets.starts[job.blocks[k]], job.kets.starts[job.blocks[k] + 1]):
            set_ket(
                &ket, job.kind, job.kets.two_s, residue.count, joined.removal.where,
                job.kets.ranks[csf],
            )
            x = job.ket_vectors + csf * job.ket_width
            for m in range(joined.count):
                member = joined.members + m
                couplings = column(&ket, member.removal.where)
                entry = find_entry(couplings, member.rank)
                if entry < 0:
                    continue
                value = couplings.values[entry * width]
                target = out + job.bra_width * job.ket_width * (
                    member.removal.high * norb + joined.removal.high
                )
                for b in range(job.bra_width):
                    factor = value * job.bra_vectors[member.csf * job.bra_width + b]
                    for c in range(job.ket_width):
                        target[b * job.ket_width + c] += factor * x[c]
    return 0


def transition_density(
    Tables tables, Blocks bras, const double[:, ::1] bra_vectors, Blocks kets,
    const double[:, ::1] ket_vectors, const u32[::1] blocks, bint spin, int threads
):
    """[p, q, bra column, ket column] of E_pq, or of the reduced s_pq, from some ket blocks."""
    cdef Space bra_space = bras.space  # a copy, so that `link` gives both triangles
    cdef Links singles
    cdef Density job = Density(
        &tables.orbitals, &kets.space, &bra_space, &blocks[0], &singles, NULL, &ket_vectors[0, 0],
        &bra_vectors[0, 0], ket_vectors.shape[1], bra_vectors.shape[1],
        SPIN + (bra_space.two_s - kets.space.two_s) // 2 if spin else SINGLE,
    )
    link(&singles, job.orbitals, 1, job.kets, blocks, job.bras, threads)
    shape = (job.orbitals.count, job.orbitals.count, job.bra_width, job.ket_width)
    cdef double[:, ::1] out = np.zeros((threads, np.prod(shape)))
    cdef Py_ssize_t k
    for k in prange(
        blocks.shape[0], nogil=True, num_threads=threads, schedule="static", chunksize=16
    ):
        add_transitions(&job, k, &out[threadid(), 0])
    return np.sum(out, axis=0).reshape(shape)


cdef struct Derivatives:  # of half the energy, by the tables of these names in Orbitals
    double* doubles
    double* singles
    double* repulsion
    double* exchange


cdef inline Derivatives derivatives_at(const Orbitals* o, double* start) noexcept nogil:
    cdef double* squares = start + o.doubles_size + o.singles_size
    return Derivatives(start, start + o.doubles_size, squares, squares + o.count * o.count)


cdef inline double weight(const Density* job, size_t i, size_t j) noexcept nogil:
    cdef size_t width = job.ket_width
    return dot(job.ket_vectors + i * width, job.ket_vectors + j * width, width)


cdef int add_double_pairs(
    const Density* job, Partners* partners, u32 csf, double* doubles
) except -1 nogil:
    cdef long m, count = couple_partners(partners, job.kets.two_s, job.kets.ranks[csf])
    cdef const Coupled* coupled = partners.coupled.data
    cdef double w
    for m in range(count):
        w = weight(job, csf, coupled[m].partner.csf)
        doubles[coupled[m].partner.integrals] += w * coupled[m].factors[0]
        doubles[coupled[m].partner.integrals + 1] += w * coupled[m].factors[1]
    return 0


cdef int add_single_pairs(
    const Density* job, const Link* joined, const Row* row, u32 csf, const Derivatives* out
) except -1 nogil:
    cdef size_t m, n = job.orbitals.count
    cdef int entry, i, j, p, count, q = joined.removal.high, two_s = job.kets.two_s
    cdef u16 shells[MAX_OPEN]
    cdef const Member* member
    cdef Column* couplings
    cdef const double* factors
    cdef double* singles
    cdef double w
    cdef Ion ion
    cdef Ket ket, same
    set_ion(&ion, job.orbitals, row.configuration, row.electrons, row.count, q)
    set_ket(&ket, SINGLE, two_s, ion.residue.count, joined.removal.where, row.rank)
    for m in range(<size_t>(joined.count - row.later + 1)):  # the last member is the CSF itself
        member = joined.members + m
        p, w = member.removal.high, weight(job, csf, member.csf)
        if p == q == row.electrons[0]:
            count = list_bits(row.configuration, job.orbitals.words, shells)
            set_ket(&same, EXCHANGE, two_s, count, 0, row.rank)
            couplings = column(&same, 0)
            entry = find_entry(couplings, member.rank)
            if member.csf == csf:
                w /= 2
                for j in range(row.count):
                    for i in range(j):
                        out.repulsion[row.electrons[j] * n + row.electrons[i]] += w
            factors = couplings.values + entry * (count * (count - 1) // 2)
            for j in range(count if entry >= 0 else 0):
                for i in range(j):
                    out.exchange[shells[j] * n + shells[i]] += w * factors[i]
                factors += j
        elif p != q:
            couplings = column(&ket, member.removal.where)
            entry = find_entry(couplings, member.rank)
            if entry < 0:
                continue
            factors = couplings.values + entry * (1 + ion.residue.count)
            singles = out.singles + 2 * n * job.orbitals.pair[p * n + q]
            for i in range(ion.residue.count):
                singles[n + ion.shells[i]] += w * factors[1 + i]
            w *= factors[0]
            singles[q] -= w
            for i in range(row.count):
                singles[row.electrons[i]] += w
    return 0


cdef int add_pairs(const Density* job, size_t k, Partners* partners, double* out) except -1 nogil:
    cdef Derivatives derivatives = derivatives_at(job.orbitals, out)
    cdef Row row
    cdef size_t n
    cdef u32 csf, first = job.kets.starts[job.blocks[k]], stop = job.kets.starts[job.blocks[k] + 1]
    row.configuration = block_configuration(job.kets, job.blocks[k])
    row.count = list_electrons(row.configuration, job.orbitals.words, row.electrons)
    prefetch_members(job.singles, k)
    prefetch_members(job.doubles, min(k + 1, job.doubles.starts.size() - 2))
    find_partners(partners, job.orbitals, job.doubles, k, row.configuration, stop - first)
    for csf in range(first, stop):
        row.rank, row.later = job.kets.ranks[csf], stop - csf
        for n in range(job.singles.starts[k], job.singles.starts[k + 1]):
            if job.singles.links.data[n].count > row.later or n == job.singles.starts[k]:
                add_single_pairs(job, &job.singles.links.data[n], &row, csf, &derivatives)
        add_double_pairs(job, partners, csf, derivatives.doubles)
    return 0


cdef void spread_derivatives(
    const Orbitals* o, Derivatives found, double[:, :, :, ::1] quarter
) noexcept nogil:
    """Hand each derivative on to the integrals in its table's entry, in one of their orders."""
    cdef int i, j, a, b, n = o.count
    cdef const double* values
    for i in range(n):
        for j in range(i + 1):
            quarter[i, i, j, j] += found.repulsion[i * n + j]
            quarter[i, j, j, i] += found.exchange[i * n + j]
            quarter[i, j, j, i] -= found.repulsion[i * n + j] / 2 if i != j else 0
            for a in range(n if o.irreps[i] == o.irreps[j] else 0):
                values = found.singles + 2 * n * <size_t>o.pair[i * n + j]
                quarter[i, j, a, a] += values[a]
                quarter[i, a, a, j] += values[n + a] - values[a] / 2
            for a in range(n):
                for b in range(a + 1):
                    if o.irreps[a] ^ o.irreps[b] == o.irreps[i] ^ o.irreps[j]:
                        values = found.doubles + o.block[i * n + j] + 2 * o.pair[a * n + b]
                        quarter[a, i, b, j] += values[0]
                        quarter[a, j, b, i] += values[1]


def pair_density(
    Tables tables, Blocks kets, const double[:, ::1] vectors, const u32[::1] blocks, int threads
):
    """The share of some blocks in <e_pq,rs>, summed over the columns of `vectors`."""
    cdef const Orbitals* o = &tables.orbitals
    cdef Links singles, doubles
    cdef Density job = Density(
        o, &kets.space, &kets.space, &blocks[0], &singles, &doubles, &vectors[0, 0], NULL,
        vectors.shape[1], 0, 0,
    )
    link(&singles, o, 1, job.kets, blocks, job.kets, threads)
    link(&doubles, o, 2, job.kets, blocks, job.kets, threads)
    size = o.doubles_size + o.singles_size + 2 * o.count * o.count
    cdef double[:, ::1] out = np.zeros((threads, size))
    cdef vector[Partners] partners = vector[Partners](threads)
    cdef Py_ssize_t k
    for k in prange(
        blocks.shape[0], nogil=True, num_threads=threads, schedule="static", chunksize=16
    ):
        add_pairs(&job, k, &partners[threadid()], &out[threadid(), 0])
    cdef double[::1] total = np.sum(out, axis=0)
    quarter = np.zeros(4 * [o.count])
    spread_derivatives(o, derivatives_at(o, &total[0]), quarter)
    half = quarter + quarter.transpose(2, 3, 0, 1)
    return half + half.transpose(1, 0, 3, 2)
