# The double excitations between the CSFs of one space, for the Hamiltonian and the densities.
#
# Each pair of CSFs is a chain of look-ups that miss the cache: the member of a residue, its column
# of couplings, the entry there, and the integrals. So each step is taken for all the partners of a
# ket before the next, without a branch, and fetches ahead for it.
#
# Twin: the dense determinant Hamiltonian of tests/twin.

cdef struct Partner:  # a bra CSF that is doubly excited from a block of kets
    u64 integrals  # the place in Orbitals.doubles
    u32 csf
    u32 origin
    u16 rank
    u16 where

cdef struct Origin:  # a residue of that block
    Ket ket
    int shells
    int where

cdef struct Coupled:  # a partner, and what multiplies its two integrals for one ket
    const Partner* partner
    const double* factors

cdef cppclass Partners:  # one thread's state
    Buffer[Partner] found
    Buffer[Origin] origins
    Buffer[Column*] columns
    Buffer[Coupled] coupled
    char padding[64]


cdef inline void prefetch_members(const Links* index, size_t k) noexcept nogil:
    cdef size_t n
    for n in range(index.starts[k], index.starts[k + 1]):
        prefetch(index.links.data[n].members)


cdef int find_partners(
    Partners* partners, const Orbitals* o, const Links* index, size_t k, const u64* configuration,
    u32 own
) except -1 nogil:
    """For the k-th linked block, whose `own` CSFs end each list of members.

    Where the tables hold integrals, partners whose integrals vanish are left out.
    """
    cdef int open_shells = count_bits(configuration, o.words)
    cdef const Link* joined
    cdef const Member* member
    cdef Partner* partner
    cdef Origin* origin
    cdef const double* g
    cdef Removal hole
    cdef size_t n, m, start, count = 0
    partners.origins.size = 0
    for n in range(index.starts[k], index.starts[k + 1]):
        joined = &index.links.data[n]
        if joined.count <= own:
            continue
        hole = joined.removal
        start = partners.found.size = count
        partners.found.reserve(count + joined.count)
        for m in range(joined.count - own):
            member, partner = joined.members + m, partners.found.data + count
            partner.csf, partner.rank, partner.where = member.csf, member.rank, member.removal.where
            partner.origin = partners.origins.size
            partner.integrals = o.block[hole.high * o.count + hole.low]
            partner.integrals += 2 * o.pair[member.removal.high * o.count + member.removal.low]
            prefetch(o.doubles + partner.integrals)
            count += not overlap(member.removal, hole)
        origin = partners.origins.extend(1)
        origin.where, origin.shells = hole.where, open_shells
        if hole.high != hole.low:
            origin.shells += 2 - 2 * marked(configuration, hole.high)
            origin.shells -= 2 * marked(configuration, hole.low)
        partners.origins.size -= count == start
    partners.found.size = 0 if o.doubles else count
    for m in range(count if o.doubles else 0):
        g = o.doubles + partners.found.data[m].integrals
        partners.found.data[partners.found.size] = partners.found.data[m]
        partners.found.size += max(fabs(g[0]), fabs(g[1])) > ROUNDING
    partners.columns.reserve(count + 1)
    partners.coupled.reserve(count + 1)
    return 0


cdef long couple_partners(Partners* partners, int two_s, int rank) except -1 nogil:
    """Fill `coupled` for one CSF of the block. Returns how many there are."""
    cdef const Partner* found = partners.found.data
    cdef Origin* origins = partners.origins.data
    cdef Column** columns = partners.columns.data
    cdef Coupled* coupled = partners.coupled.data
    cdef const Word* word
    cdef size_t m, size = partners.found.size
    cdef long count = 0
    for m in range(partners.origins.size):
        set_ket(&origins[m].ket, DOUBLE, two_s, origins[m].shells, origins[m].where, rank)
    for m in range(size):
        prefetch(origins[found[m].origin].ket.columns + found[m].where)
    for m in range(size):
        columns[m] = column(&origins[found[m].origin].ket, found[m].where)
        prefetch(columns[m])
        prefetch(&word_of(columns[m], found[m].rank).before)
    for m in range(size):
        word, coupled[count].partner = word_of(columns[m], found[m].rank), found + m
        coupled[count].factors = columns[m].values + 2 * entry_in(word, found[m].rank)
        prefetch(coupled[count].factors)
        count += marked(&word.present, found[m].rank & 63)
    return count
