# The tabulated unitary group approach: coupling coefficients, computed once and reused.
#
# Two configurations that share a residue couple in a way that depends only on the spins, the
# residue's number of open shells, and the places of the moved electrons (configurations.pxi). The
# table is indexed directly by [kind][spin][open shells][ket place][ket CSF][bra place], and each
# level is made on first use, so only the CSFs that were selected cost anything. An entry is a
# sparse Column over the bra CSFs, with these values for each:
#
#   DOUBLE    R+i+j -> R+a+b, i >= j, a >= b:  the factors of (ai|bj) and (aj|bi)
#   SINGLE    R+q -> R+p:  <E_pq>, then the factor of (pk|kq) for each open shell k of R, beyond
#             its mean -<E_pq>/2
#   EXCHANGE  one configuration:  -2 <s_i . s_j>, the factor of (ij|ji), for its open shells i < j
#   SPIN + dS R+q -> R+p:  the reduced element of the spin density s_pq, and a zero
#
# Twin: tests/twin, which expands CSFs in determinants.

cdef enum:
    DOUBLE = 0
    SINGLE = 1
    EXCHANGE = 2
    SPIN = 4  # 3, 4 and 5 for S' = S - 1, S and S + 1

cdef struct Word:  # a Column is followed in memory by its Words
    u64 present  # a bit for each of 64 bra CSFs
    u64 before  # entries in earlier words

cdef struct Ket:
    Column** columns  # by bra place
    int kind
    int two_s
    int shells  # open shells of the residue; for EXCHANGE, of the configuration
    int where
    int rank

cdef void* coupling_table[6][MAX_OPEN + 1][MAX_OPEN + 3]


cdef inline void** table_level(void* slot, size_t size) except NULL nogil:
    cdef void* found = acquire(slot)
    return <void**>(found if found != NULL else publish(slot, allocate(size * sizeof(void*))))


cdef inline int set_ket(
    Ket* ket, int kind, int two_s, int shells, int where, int rank
) except -1 nogil:
    cdef size_t places = (shells + 1) * (2 * shells + 3) if kind == DOUBLE else 2 * shells + 1
    cdef void** level = table_level(&coupling_table[kind][two_s][shells], places)
    level = table_level(level + where, paths[shells + (2 - kind if kind < 3 else 1)][two_s])
    ket.columns = <Column**>table_level(level + rank, places)
    ket.kind, ket.two_s, ket.shells, ket.where, ket.rank = kind, two_s, shells, where, rank
    return 0


cdef inline Column* column(const Ket* ket, int where) except NULL nogil:
    cdef Column* found = <Column*>acquire(ket.columns + where)
    return found if found != NULL else make_column(ket, where)


cdef inline const Word* word_of(const Column* couplings, int rank) noexcept nogil:
    return <const Word*>(couplings + 1) + (rank >> 6)


cdef inline int entry_in(const Word* word, int rank) noexcept nogil:
    """The entry of a bra CSF, if it has one."""
    return word.before + popcount(word.present & (bit(rank) - 1))


cdef inline int find_entry(const Column* couplings, int rank) noexcept nogil:
    """The entry of a bra CSF, or -1."""
    cdef const Word* word = word_of(couplings, rank)
    return entry_in(word, rank) if word.present & bit(rank) else -1


cdef inline double dot(const double* a, const double* b, int n) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(n):
        total += a[k] * b[k]
    return total


# A pattern is worked out on model orbitals: open shell k of the residue is orbital 8k + 7, and
# the orbitals of the moved electrons lie between them.

cdef struct Model:
    u8 occupations[8 * MAX_OPEN + 24]


cdef inline int model_orbital(int where, int slot) noexcept nogil:
    return 8 * (where >> 1) + (7 if where & 1 else slot)


cdef void model_pair(int where, int slot, int* orbitals) noexcept nogil:
    """The higher and the lower orbital of a pair_place."""
    cdef int high = 0
    while (high + 1) * (high + 2) // 2 <= where:
        high += 1
    cdef int low = where - high * (high + 1) // 2
    if high == low and high & 1:
        orbitals[0] = orbitals[1] = model_orbital(high - 1, slot)
    else:
        orbitals[0], orbitals[1] = model_orbital(high, slot + 1), model_orbital(low, slot)


cdef int add_product(
    Terms& total, Model model, u32 steps, double factor, int p, int q, int r, int s
) except -1 nogil:
    """Add factor E_pq E_rs |steps>; p = -1 leaves out E_pq."""
    cdef Terms terms
    terms.push_back(Term(steps, factor))
    excite(terms, model.occupations, r, s)
    if p >= 0:
        excite(terms, model.occupations, p, q)
    total.insert(total.end(), terms.begin(), terms.end())
    merge_terms(total)
    return 0


cdef Column* make_column(const Ket* ket, int where) except NULL nogil:
    cdef Model model
    cdef vector[Terms] values
    cdef int holes[2]
    cdef int particles[2]
    cdef int k, i, p, q, size = 8 * ket.shells + 8, bra_spin = ket.two_s
    cdef int moved = 2 - ket.kind if ket.kind < 3 else 1
    cdef double share
    memset(&model, 0, sizeof(Model))
    for k in range(ket.shells):
        model.occupations[8 * k + 7] = 1
    cdef Model bra = model
    if ket.kind == DOUBLE:
        model_pair(ket.where, 0, holes)
        model_pair(where, 2, particles)
    else:
        holes[0], particles[0] = model_orbital(ket.where, 0), model_orbital(where, 2)
    for k in range(moved):
        model.occupations[holes[k]] += 1
        bra.occupations[particles[k]] += 1
    cdef u32 steps = steps_of(ket.rank, open_below(model.occupations, size), ket.two_s)
    p, q = particles[0], holes[0]

    if ket.kind == DOUBLE:
        values.resize(2)
        share = (0.5 if p == particles[1] else 1) * (0.5 if q == holes[1] else 1)
        add_product(values[0], model, steps, share, p, q, particles[1], holes[1])
        add_product(values[1], model, steps, share, p, holes[1], particles[1], q)
    elif ket.kind == SINGLE:
        values.resize(1 + ket.shells)
        add_product(values[0], model, steps, 1, -1, -1, p, q)
        for i in range(ket.shells):
            k = 8 * i + 7
            add_product(values[1 + i], model, steps, 0.5 if k == p or k == q else -0.5, -1, 0, p, q)
            if k != p and k != q:
                add_product(values[1 + i], model, steps, 1, p, k, k, q)
    elif ket.kind == EXCHANGE:
        for p in range(7, size - 8, 8):
            for q in range(7, p, 8):
                values.resize(values.size() + 1)
                values.back().push_back(Term(steps, -0.5))
                add_product(values.back(), model, steps, 1, p, q, q, p)
    else:
        bra_spin += 2 * (ket.kind - SPIN)
        values.resize(2)
        values[0].push_back(Term(steps, 1))
        move_spin(values[0], take_electron(values[0], model.occupations, q), ket.shells)
        flip_last_spin(values[0], ket.shells, ket.two_s, ket.kind - SPIN)
        put_electron(values[0], model.occupations, ket.shells, p)
    return <Column*>publish(
        ket.columns + where, pack_column(values, open_below(bra.occupations, size), bra_spin)
    )


cdef Column* pack_column(vector[Terms]& values, int shells, int two_s) except NULL nogil:
    cdef size_t v, t, width = values.size(), words = basis(shells, two_s).count // 64 + 1
    cdef vector[Word] index = vector[Word](words)
    cdef int rank, entry, count = 0
    for v in range(width):
        for t in range(values[v].size()):
            rank = rank_of(values[v][t].first, shells)
            index[rank >> 6].present |= bit(rank)
    for t in range(words):
        index[t].before = count
        count += popcount(index[t].present)
    cdef Column* made = <Column*>allocate(
        sizeof(Column) + words * sizeof(Word) + count * (width * sizeof(double) + sizeof(u16))
    )
    memcpy(made + 1, index.data(), words * sizeof(Word))
    made.count = count
    made.values = <double*>(<Word*>(made + 1) + words)
    made.rows = <u16*>(made.values + count * width)
    for v in range(width):
        for t in range(values[v].size()):
            rank = rank_of(values[v][t].first, shells)
            entry = find_entry(made, rank)
            made.rows[entry] = rank
            made.values[entry * width + v] = values[v][t].second
    return made
