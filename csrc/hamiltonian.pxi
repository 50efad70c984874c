# The sparse Hamiltonian: rows of the spin-free matrix, or of a reduced spin-orbit matrix.
#
# Row i holds <j|H|i>: within one space for j < i only, between two spaces for every j. For the
# spin-orbit operator the element is V_pq times the reduced element of s_pq, and the factor that
# depends on the spin components is left to Python. Rows are kept in compressed chunks, which are
# the units of work for the threads.
#
# Twin: the dense determinant Hamiltonian of tests/twin.

cdef enum:
    CHUNK = 32  # blocks

cdef cppclass Chunk:  # while a thread makes it
    Buffer[u32] ids
    Buffer[u32] starts
    Buffer[u32] columns
    Buffer[double] values
    Partners partners


cdef struct Build:
    const Orbitals* orbitals
    const Space* kets
    const Space* bras
    const u32* blocks
    Links* singles
    Links* doubles  # NULL for the spin-orbit operator
    const double* operator


cdef struct Row:  # one ket CSF, and the elements found for it
    const u64* configuration
    u16 electrons[MAX_ELECTRONS + 1]
    int count
    int rank
    u32 later  # the members of its own block, from itself on
    u32* columns
    double* values
    size_t size


cdef inline void add_element(Row* row, u32 csf, double value) noexcept nogil:
    row.columns[row.size], row.values[row.size] = csf, value
    row.size += fabs(value) > ROUNDING


cdef int add_doubles(const Build* build, Partners* partners, Row* row) except -1 nogil:
    cdef long m, count = couple_partners(partners, build.kets.two_s, row.rank)
    cdef const Coupled* coupled = partners.coupled.data
    cdef const double* g
    for m in range(count):
        g = build.orbitals.doubles + coupled[m].partner.integrals
        add_element(row, coupled[m].partner.csf, dot(g, coupled[m].factors, 2))
    return 0


cdef int add_singles(const Build* build, const Link* joined, Row* row) except -1 nogil:
    """Single excitations and, through the lowest electron's residue, exchange."""
    cdef const Orbitals* o = build.orbitals
    cdef double g[MAX_PAIRS]
    cdef int entry, shells, width = 0, hole = joined.removal.high, last = -1
    cdef const Member* member
    cdef Column* couplings = NULL
    cdef Ion ion
    cdef Ket ket, same
    cdef u32 m
    set_ion(&ion, o, row.configuration, row.electrons, row.count, hole)
    set_ket(&ket, SINGLE, build.kets.two_s, ion.residue.count, joined.removal.where, row.rank)
    for m in range(joined.count - row.later):
        member = joined.members + m
        if member.removal.high == hole and hole != row.electrons[0]:
            continue
        if member.removal.high != last:
            last = member.removal.high
            if last == hole:
                shells = exchange_integrals(o, row.configuration, g)
                set_ket(&same, EXCHANGE, build.kets.two_s, shells, 0, row.rank)
                couplings, width = column(&same, 0), shells * (shells - 1) // 2
            else:
                single_integrals(o, &ion, last, g)
                couplings, width = column(&ket, member.removal.where), 1 + ion.residue.count
        entry = find_entry(couplings, member.rank)
        if entry >= 0:
            add_element(row, member.csf, dot(g, couplings.values + entry * width, width))
    return 0


cdef int add_spin_orbit(const Build* build, const Link* joined, Row* row) except -1 nogil:
    cdef int entry, hole = joined.removal.high, norb = build.orbitals.count
    cdef int kind = SPIN + (build.bras.two_s - build.kets.two_s) // 2
    cdef const Member* member
    cdef Column* couplings
    cdef Residue residue
    cdef Ket ket
    cdef u32 m
    set_residue(&residue, row.configuration, build.orbitals.words, hole, -1)
    set_ket(&ket, kind, build.kets.two_s, residue.count, joined.removal.where, row.rank)
    for m in range(joined.count - row.later):
        member = joined.members + m
        couplings = column(&ket, member.removal.where)
        entry = find_entry(couplings, member.rank)
        if entry >= 0:
            add_element(
                row, member.csf,
                build.operator[member.removal.high * norb + hole] * couplings.values[2 * entry],
            )
    return 0


cdef inline size_t count_members(Links* index, size_t k) noexcept nogil:
    cdef size_t n, total = 0
    for n in range(index.starts[k], index.starts[k + 1]):
        total += index.links.data[n].count
    return total


cdef int build_chunk(
    const Build* build, size_t begin, size_t end, Chunk* chunk, Arena* arena, Rows* kept
) except -1 nogil:
    cdef Row row
    cdef size_t k, n, most
    cdef u32 csf, first, stop, own
    cdef const Link* joined
    row.size = chunk.ids.size = chunk.starts.size = 0
    chunk.starts.extend(1)[0] = 0
    for k in range(begin, end):
        row.configuration = block_configuration(build.kets, build.blocks[k])
        row.count = list_electrons(row.configuration, build.orbitals.words, row.electrons)
        first, stop = build.kets.starts[build.blocks[k]], build.kets.starts[build.blocks[k] + 1]
        prefetch_members(build.singles, k)
        if build.doubles:
            prefetch_members(build.doubles, min(k + 1, end - 1))
            own = stop - first if build.kets == build.bras else 0
            find_partners(&chunk.partners, build.orbitals, build.doubles, k, row.configuration, own)
        most = count_members(build.singles, k) + chunk.partners.found.size + 1
        for csf in range(first, stop):
            chunk.columns.size = chunk.values.size = row.size
            chunk.columns.reserve(row.size + most)
            chunk.values.reserve(row.size + most)
            row.columns, row.values = chunk.columns.data, chunk.values.data
            row.rank = build.kets.ranks[csf]
            row.later = stop - csf if build.kets == build.bras else 0
            for n in range(build.singles.starts[k], build.singles.starts[k + 1]):
                joined = &build.singles.links.data[n]
                if joined.count > row.later and build.doubles:
                    add_singles(build, joined, &row)
                elif joined.count > row.later:
                    add_spin_orbit(build, joined, &row)
            if build.doubles:
                add_doubles(build, &chunk.partners, &row)
            if row.size > chunk.starts.data[chunk.ids.size]:
                chunk.ids.extend(1)[0] = csf
                chunk.starts.extend(1)[0] = row.size
    kept.count = chunk.ids.size
    kept.ids = arena.keep[u32](chunk.ids.data, chunk.ids.size)
    kept.starts = arena.keep[u32](chunk.starts.data, chunk.starts.size)
    kept.columns = arena.keep[u32](row.columns, row.size)
    kept.values = arena.keep[double](row.values, row.size)
    return 0


cdef class SparseRows:
    """SparseRows(tables, kets, blocks, bras, operator, threads): the rows of some ket blocks.

    `operator` is V^l for the spin-orbit operator, or None for the spin-free Hamiltonian.
    """

    cdef vector[Rows] chunks
    cdef vector[Arena] arenas  # by thread
    cdef readonly size_t elements
    cdef readonly size_t scratch_bytes  # that making the rows took beside them

    def __init__(
        self, Tables tables, Blocks kets, const u32[::1] blocks, Blocks bras,
        const double[:, ::1] operator, int threads
    ):
        cdef Links singles, doubles
        cdef Build build = Build(
            &tables.orbitals, &kets.space, &bras.space, &blocks[0], &singles, NULL, NULL
        )
        link(&singles, build.orbitals, 1, build.kets, blocks, build.bras, threads)
        if operator is None:
            link(&doubles, build.orbitals, 2, build.kets, blocks, build.bras, threads)
            build.doubles, self.scratch_bytes = &doubles, doubles.bytes
        else:
            build.operator = &operator[0, 0]
        self.scratch_bytes += singles.bytes
        cdef Py_ssize_t c, n = blocks.shape[0], count = (n + CHUNK - 1) // CHUNK
        cdef vector[Chunk] scratch = vector[Chunk](threads)
        self.chunks.resize(count)
        self.arenas.resize(threads)
        for c in prange(count - 1, -1, -1, nogil=True, num_threads=threads, schedule="dynamic"):
            build_chunk(
                &build, c * CHUNK, min(n, (c + 1) * CHUNK), &scratch[threadid()],
                &self.arenas[threadid()], &self.chunks[c],
            )
        for c in range(count):
            self.elements += self.chunks[c].starts[self.chunks[c].count]

    def add_to(self, double[:, ::1] dense):
        """Add the elements to a dense matrix [ket, bra]."""
        cdef size_t c, r, e
        cdef Rows* rows
        for c in range(self.chunks.size()):
            rows = &self.chunks[c]
            for r in range(rows.count):
                for e in range(rows.starts[r], rows.starts[r + 1]):
                    dense[rows.ids[r], rows.columns[e]] += rows.values[e]


cdef int fill_diagonal(
    const Orbitals* o, const Space* space, size_t block, double* diagonal
) except -1 nogil:
    cdef u16 electrons[MAX_ELECTRONS + 1]
    cdef double exchange[MAX_PAIRS]
    cdef const u64* configuration = block_configuration(space, block)
    cdef double mean = mean_energy(o, electrons, list_electrons(configuration, o.words, electrons))
    cdef int shells = exchange_integrals(o, configuration, exchange)
    cdef Basis* spins = basis(shells, space.two_s)
    cdef u32 csf
    for csf in range(space.starts[block], space.starts[block + 1]):
        diagonal[csf] = mean + spin_energy(spins, exchange, shells, space.ranks[csf])
    return 0


def diagonal_elements(Tables tables, Blocks blocks, int threads):
    """<i|H|i> for every CSF, without the core energy."""
    cdef double[::1] diagonal = np.empty(blocks.space.starts[blocks.space.count])
    cdef Py_ssize_t block
    for block in prange(<Py_ssize_t>blocks.space.count, nogil=True, num_threads=threads):
        fill_diagonal(&tables.orbitals, &blocks.space, block, &diagonal[0])
    return np.asarray(diagonal)
