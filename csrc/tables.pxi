# The orbitals' symmetry and their integrals, laid out for the kernels.
#
# Orbital pairs a >= b are numbered within their irrep, with a running fastest. For the holes
# i >= j, (ai|bj) and (aj|bi) lie side by side in that order, so a row of excitations reads one
# stream, and the integrals that vanish by symmetry are not stored. In atoms and linear molecules
# many more vanish, by symmetry that the point group does not know; a bit map marks the others.
#
# Twin: tests/twin, whose Hamiltonian is built from the plain four-index array.

cdef double ROUNDING = 1e-11  # Eh: a smaller integral is a zero that rounding has missed

cdef struct Orbitals:
    int count
    int words
    int order  # of the group
    const u8* irreps
    const u64* keys  # random; a configuration's key is the sum over its electrons
    const u16* sorted  # the orbitals, irrep by irrep
    const int* first  # [irrep, k]: the position in `sorted` of the first orbital from k on
    const u32* pair  # [a, b]: the number of a pair within its irrep
    const double* h1
    const double* repulsion  # [p, q]: the mean for two electrons, (pp|qq) - (pq|qp)/2, or (pp|pp)
    const double* exchange  # [p, q]: (pq|qp)
    const double* least  # [p, q]: a lower bound on their repulsion, whatever the spin function
    const double* singles  # [pair pq, 0, k]: (pq|kk) - (pk|kq)/2; [pair pq, 1, k]: (pk|kq)
    const double* doubles
    size_t singles_size
    size_t doubles_size
    const u64* block  # [i, j]: where its doubles start
    const u32* pairs  # [irrep, number]: a << 16 | b
    const u64* pair_keys  # [irrep, number]
    const u32* row  # [irrep, b]: the number of the first pair with that b
    size_t most_pairs  # in an irrep
    const u64* nonzero  # [pair ij, word]: a bit for each pair ab whose integrals do not vanish
    double density  # the share of all (ai|bj) that do not vanish


cdef inline size_t packed(size_t p, size_t q) noexcept nogil:
    return p * (p + 1) // 2 + q if p >= q else q * (q + 1) // 2 + p


cdef inline double integral(const double* eri, int p, int q, int r, int s) noexcept nogil:
    return eri[packed(packed(p, q), packed(r, s))]


cdef const void* address(array) except? NULL:
    return <const void*><size_t>array.ctypes.data


cdef class Arrays:
    """Keeps alive the arrays that a struct points into."""

    cdef list arrays

    def __cinit__(self):
        self.arrays = []

    cdef const void* keep(self, array, dtype) except? NULL:
        self.arrays.append(np.ascontiguousarray(array, dtype))
        return address(self.arrays[len(self.arrays) - 1])


cdef class Tables(Arrays):
    """Tables(irreps, h1, eri, threads): `eri` is packed eightfold, or None for symmetry alone."""

    cdef Orbitals orbitals

    def __init__(self, irreps, h1, eri, int threads):
        cdef Orbitals* o = &self.orbitals
        irreps = np.asarray(irreps, np.int64)
        n = len(irreps)
        o.count, o.words, o.order = n, (n + 63) // 64, 1 << int(irreps.max()).bit_length()
        o.irreps = <const u8*>self.keep(irreps, np.uint8)
        keys = np.random.PCG64(n).random_raw(n)
        o.keys = <const u64*>self.keep(keys, np.uint64)
        by_irrep = np.argsort(irreps, kind="stable")
        o.sorted = <const u16*>self.keep(by_irrep, np.uint16)
        wanted = np.arange(8)[:, None] * (n + 1) + np.arange(n + 1)
        first = np.searchsorted(irreps[by_irrep] * (n + 1) + by_irrep, wanted)
        o.first = <const int*>self.keep(first, np.intc)
        low, high = np.triu_indices(n)
        product = irreps[low] ^ irreps[high]
        sizes = np.bincount(product, minlength=8)
        number = np.argsort(np.argsort(product, kind="stable"))
        pairs, block = np.zeros((2, n, n), np.int64)
        pairs[low, high] = pairs[high, low] = number - (np.cumsum(sizes) - sizes)[product]
        block[low, high] = block[high, low] = 2 * (np.cumsum(sizes[product]) - sizes[product])
        o.pair = <const u32*>self.keep(pairs, np.uint32)
        o.block = <const u64*>self.keep(block, np.uint64)
        o.singles_size, o.doubles_size = 2 * n * sizes[0], 2 * sizes[product].sum()
        if eri is None:
            return
        o.most_pairs = (sizes.max() + 63) // 64 * 64
        orbitals = np.zeros((8, o.most_pairs), np.uint32)
        orbitals[product, pairs[low, high]] = high << 16 | low
        o.pairs = <const u32*>self.keep(orbitals, np.uint32)
        sums = keys[orbitals >> 16] + keys[orbitals & 0xFFFF]
        o.pair_keys = <const u64*>self.keep(sums, np.uint64)
        rows = [np.searchsorted(low[product == irrep], np.arange(n + 1)) for irrep in range(8)]
        o.row = <const u32*>self.keep(rows, np.uint32)
        nonzero = np.zeros((len(low), o.most_pairs // 64), np.uint64)
        o.nonzero = <const u64*>self.keep(nonzero, np.uint64)
        o.h1 = <const double*>self.keep(h1, float)
        repulsion, exchange = np.empty((2, n, n))
        o.repulsion = <const double*>self.keep(repulsion, float)
        o.exchange = <const double*>self.keep(exchange, float)
        o.singles = <const double*>self.keep(np.empty(o.singles_size), float)
        o.doubles = <const double*>self.keep(np.empty(o.doubles_size), float)
        cdef const double[::1] source = np.ascontiguousarray(eri, float).ravel()
        cdef int i
        for i in prange(o.count, nogil=True, num_threads=threads, schedule="dynamic"):
            fill_tables(o, &source[0], i)
        lowering = np.minimum(-exchange, 3 * exchange) / 2 * (1 - np.eye(n))
        o.least = <const double*>self.keep(repulsion + lowering, float)
        o.density = (1 + int(np.bitwise_count(nonzero).sum())) / float(len(low)) ** 2


cdef inline (int, int) irrep_span(const Orbitals* o, int irrep, int start) noexcept nogil:
    """The positions in `sorted` of an irrep's orbitals from `start` on."""
    return o.first[irrep * (o.count + 1) + start], o.first[irrep * (o.count + 1) + o.count]


cdef inline int count_pairs(const Orbitals* o, int irrep) noexcept nogil:
    return o.row[irrep * (o.count + 1) + o.count]


cdef inline const u64* nonzero_pairs(const Orbitals* o, size_t i, size_t j) noexcept nogil:
    return o.nonzero + (i * (i + 1) // 2 + j) * (o.most_pairs // 64)


cdef void fill_tables(const Orbitals* o, const double* eri, int i) noexcept nogil:
    cdef int j, a, b, t, irrep, n = o.count
    cdef u64* nonzero
    cdef double* out
    cdef double exchange
    for j in range(n):
        exchange = integral(eri, i, j, j, i)
        (<double*>o.exchange)[i * n + j] = exchange
        (<double*>o.repulsion)[i * n + j] = integral(eri, i, i, j, j) - (i != j) * exchange / 2
    for j in range(i + 1):
        out = <double*>o.doubles + o.block[i * n + j]
        irrep = o.irreps[i] ^ o.irreps[j]
        nonzero = <u64*>nonzero_pairs(o, i, j)
        for t in range(count_pairs(o, irrep)):
            a = o.pairs[irrep * o.most_pairs + t] >> 16
            b = o.pairs[irrep * o.most_pairs + t] & 0xFFFF
            out[2 * t], out[2 * t + 1] = integral(eri, a, i, b, j), integral(eri, a, j, b, i)
            if fabs(out[2 * t]) > ROUNDING or fabs(out[2 * t + 1]) > ROUNDING:
                nonzero[t >> 6] |= bit(t)
        if o.irreps[i] == o.irreps[j]:
            out = <double*>o.singles + 2 * n * <size_t>o.pair[i * n + j]
            for a in range(n):
                out[n + a] = integral(eri, i, a, a, j)
                out[a] = integral(eri, i, j, a, a) - out[n + a] / 2


cdef struct Ion:  # a configuration less one electron
    Residue residue
    u16 shells[MAX_OPEN + 2]
    const u16* electrons  # of the configuration
    int count
    int hole


cdef inline void set_ion(
    Ion* ion, const Orbitals* o, const u64* configuration, const u16* electrons, int n, int hole
) noexcept nogil:
    set_residue(&ion.residue, configuration, o.words, hole, -1)
    list_bits(ion.residue.shells, o.words, ion.shells)
    ion.electrons, ion.count, ion.hole = electrons, n, hole


cdef inline void single_integrals(
    const Orbitals* o, const Ion* ion, int particle, double* out
) noexcept nogil:
    """What multiplies the values of a SINGLE column."""
    cdef int k, index = particle * o.count + ion.hole
    cdef const double* row = o.singles + 2 * o.count * <size_t>o.pair[index]
    out[0] = o.h1[index] - row[ion.hole] + gather_sum(row, ion.electrons, ion.count)
    for k in range(ion.residue.count):
        out[1 + k] = row[o.count + ion.shells[k]]


cdef inline int exchange_integrals(const Orbitals* o, const u64* bits, double* out) noexcept nogil:
    """(ij|ji) for the open shells i < j. Returns the number of open shells."""
    cdef u16 shells[MAX_OPEN + 4]
    cdef int n = list_bits(bits, o.words, shells)
    gather_pairs(o.exchange, o.count, shells, n, out)
    return n


cdef inline double orbital_energy(
    const Orbitals* o, int p, const u16* electrons, int n
) noexcept nogil:
    """What an electron in p adds to the mean energy of some others."""
    return o.h1[p * (o.count + 1)] + gather_sum(o.repulsion + p * o.count, electrons, n)


cdef inline double mean_energy(const Orbitals* o, const u16* electrons, int n) noexcept nogil:
    """The energy of a configuration, without the exchange that depends on its spin function."""
    cdef double energy = 0
    cdef int j
    for j in range(n):
        energy += orbital_energy(o, electrons[j], electrons, j)
    return energy


cdef inline double spin_energy(
    const Basis* spins, const double* exchange, int shells, int rank
) noexcept nogil:
    cdef int k, pairs = shells * (shells - 1) // 2
    cdef const double* couplings = spins.exchange + rank // 4 * 4 * pairs + rank % 4
    cdef double energy = 0
    for k in range(pairs):
        energy += exchange[k] * couplings[4 * k]
    return energy
