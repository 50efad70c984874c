# Reduced density matrices, from the same pairs and coupling coefficients as the Hamiltonian.
#
# `transition_density` gives every one-particle matrix, spin-free or spin-dependent, between the
# columns of two sectors. `pair_density` gives the two-particle matrix of a weighted average.
# Each thread adds into its own copy.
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


cdef inline void add_pair(
    double* out, size_t n, size_t p, size_t q, size_t r, size_t s, double value
) noexcept nogil:
    out[((p * n + q) * n + r) * n + s] += value


cdef inline double weight(const Density* job, size_t i, size_t j) noexcept nogil:
    cdef size_t width = job.ket_width
    return dot(job.ket_vectors + i * width, job.ket_vectors + j * width, width)


cdef int add_double_pairs(
    const Density* job, const Link* joined, const Row* row, u32 csf, double* out
) except -1 nogil:
    cdef Removal own = joined.removal, other
    cdef size_t m, n = job.orbitals.count
    cdef Residue residue
    cdef Ket ket
    cdef Column* couplings
    cdef const double* factors
    cdef double w
    cdef int entry
    set_residue(&residue, row.configuration, job.orbitals.words, own.high, own.low)
    set_ket(&ket, DOUBLE, job.kets.two_s, residue.count, own.where, row.rank)
    for m in range(joined.count - row.later):
        other = joined.members[m].removal
        if overlap(other, own):
            continue
        couplings = column(&ket, other.where)
        entry = find_entry(couplings, joined.members[m].rank)
        if entry >= 0:
            w, factors = weight(job, csf, joined.members[m].csf), couplings.values + 2 * entry
            add_pair(out, n, other.high, own.high, other.low, own.low, w * factors[0])
            add_pair(out, n, other.high, own.low, other.low, own.high, w * factors[1])
    return 0


cdef int add_single_pairs(
    const Density* job, const Link* joined, const Row* row, u32 csf, double* out
) except -1 nogil:
    cdef size_t m, n = job.orbitals.count
    cdef int entry, i, j, k, p, count, q = joined.removal.high, two_s = job.kets.two_s
    cdef u16 shells[MAX_OPEN]
    cdef const Member* member
    cdef Column* couplings
    cdef const double* factors
    cdef double w, direct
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
                        k, p = row.electrons[i], row.electrons[j]
                        add_pair(out, n, k, k, p, p, w)
                        add_pair(out, n, k, p, p, k, 0 if k == p else -w / 2)
            factors = couplings.values + entry * (count * (count - 1) // 2)
            for j in range(count if entry >= 0 else 0):
                for i in range(j):
                    add_pair(out, n, shells[i], shells[j], shells[j], shells[i], w * factors[i])
                factors += j
        elif p != q:
            couplings = column(&ket, member.removal.where)
            entry = find_entry(couplings, member.rank)
            if entry < 0:
                continue
            factors = couplings.values + entry * (1 + ion.residue.count)
            for i in range(-1, row.count):  # the electrons of the residue: all, less the hole
                k = q if i < 0 else row.electrons[i]
                direct = -w * factors[0] if i < 0 else w * factors[0]
                add_pair(out, n, p, q, k, k, direct)
                add_pair(out, n, p, k, k, q, -direct / 2)
            for i in range(ion.residue.count):
                add_pair(out, n, p, ion.shells[i], ion.shells[i], q, w * factors[1 + i])
    return 0


cdef int add_pairs(const Density* job, size_t k, double* out) except -1 nogil:
    cdef Row row
    cdef size_t n
    cdef u32 csf, stop = job.kets.starts[job.blocks[k] + 1]
    row.configuration = block_configuration(job.kets, job.blocks[k])
    row.count = list_electrons(row.configuration, job.orbitals.words, row.electrons)
    for csf in range(job.kets.starts[job.blocks[k]], stop):
        row.rank, row.later = job.kets.ranks[csf], stop - csf
        for n in range(job.singles.starts[k], job.singles.starts[k + 1]):
            add_single_pairs(job, &job.singles.links.data[n], &row, csf, out)
        for n in range(job.doubles.starts[k], job.doubles.starts[k + 1]):
            if job.doubles.links.data[n].count > row.later:
                add_double_pairs(job, &job.doubles.links.data[n], &row, csf, out)
    return 0


def pair_density(
    Tables tables, Blocks kets, const double[:, ::1] vectors, const u32[::1] blocks, int threads
):
    """The share of some blocks in <e_pq,rs>, summed over the columns of `vectors`."""
    cdef Links singles, doubles
    cdef Density job = Density(
        &tables.orbitals, &kets.space, &kets.space, &blocks[0], &singles, &doubles, &vectors[0, 0],
        NULL, vectors.shape[1], 0, 0,
    )
    link(&singles, job.orbitals, 1, job.kets, blocks, job.kets, threads)
    link(&doubles, job.orbitals, 2, job.kets, blocks, job.kets, threads)
    n = tables.orbitals.count
    cdef double[:, ::1] out = np.zeros((threads, <size_t>n * n * n * n))
    cdef Py_ssize_t k
    for k in prange(
        blocks.shape[0], nogil=True, num_threads=threads, schedule="static", chunksize=16
    ):
        add_pairs(&job, k, &out[threadid(), 0])
    quarter = np.sum(out, axis=0).reshape(n, n, n, n)
    half = quarter + quarter.transpose(2, 3, 0, 1)
    return half + half.transpose(1, 0, 3, 2)
