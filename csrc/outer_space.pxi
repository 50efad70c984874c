# One leaf of ENPT2: the numerators <I|H|Psi> of its outer CSFs, and their sum.
#
# Each item is expanded into the excitations that land in the leaf. A small hash table, keyed by 64
# random bits, gives a configuration its array of numerators [CSF, column]. The CSFs of the
# variational space are then set to zero, which leaves P out exactly.
#
# Twin: the brute-force ENPT2 of tests/twin.

cdef struct Slot:
    u64 key
    u32 target
    u32 leaf  # a slot of an earlier leaf is empty

cdef struct Outer:
    u64 key
    double energy  # without the exchange between open shells
    u32 target

cdef struct Target:  # the sector that is summed
    Tree tree
    int two_s
    int width
    const double* energies  # by column
    const double** operators  # by part: [axis, p, q]

cdef cppclass Leaf:
    const Target* job
    int start  # the first free orbital
    double fixed_energy
    vector[double] field  # of the fixed electrons, by orbital
    vector[Slot] slots
    size_t mask
    int shift
    u32 number
    Buffer[Outer] outer
    Buffer[u64] shells  # the open ones of each outer configuration
    Buffer[double] numerators
    Buffer[Update] updates
    vector[pair[u32, u32]] inner  # the target and the source of each variational block
    vector[Ket] kets
    # The excitation at hand:
    const Source* source
    const double* coefficients
    Residue residue
    u64 key
    u16 free[MAX_ELECTRONS + 2]  # the residue's electrons in free orbitals
    int free_count


cdef int size_slots(Leaf* leaf, size_t least) except -1 nogil:
    cdef size_t i, slot, size = power_of_two(least)
    if leaf.slots.size() < size:
        leaf.slots.resize(size)
    leaf.mask, leaf.shift = size - 1, 64 - lowest_bit(size)
    leaf.number += 1
    for i in range(leaf.outer.size):
        slot = leaf.outer.data[i].key >> leaf.shift
        while leaf.slots[slot].leaf == leaf.number:
            slot = (slot + 1) & leaf.mask
        leaf.slots[slot] = Slot(leaf.outer.data[i].key, leaf.outer.data[i].target, leaf.number)
    return 0


cdef long add_outer(Leaf* leaf, Slot* slot, u64 key, int shells, int a, int b) except -1 nogil:
    cdef const Orbitals* o = leaf.job.tree.orbitals
    cdef size_t target = leaf.numerators.size
    cdef size_t size = (basis(shells, leaf.job.two_s).count + 3) // 4 * 4 * leaf.job.width
    cdef int i, j, n = leaf.free_count
    cdef double energy = leaf.fixed_energy
    cdef const double* row
    cdef u64* bits = leaf.shells.extend(o.words)
    for i in range(o.words):
        bits[i] = leaf.residue.shells[i]
    if a >= 0:
        bits[a >> 6] ^= bit(a)
    if b >= 0:
        bits[b >> 6] ^= bit(b)
    leaf.free[n] = a
    n += a >= leaf.start
    leaf.free[n] = b
    n += b >= leaf.start
    for j in range(n):
        row = o.repulsion + leaf.free[j] * o.count
        energy += leaf.field[leaf.free[j]]
        for i in range(j):
            energy += row[leaf.free[i]]
    leaf.numerators.reserve_zeroed(target + size)
    leaf.numerators.size += size
    leaf.outer.extend(1)[0] = Outer(key, energy, target)
    slot[0] = Slot(key, target, leaf.number)
    if 2 * leaf.outer.size > leaf.mask:
        size_slots(leaf, 4 * leaf.outer.size)
    return target


cdef inline long find_outer(Leaf* leaf, u64 key, int shells, int a, int b) except -1 nogil:
    """Where the numerators of the residue plus the electrons a and b (-1 for none) start."""
    key ^= shells  # two configurations with one key would at least have the same size
    cdef size_t index = key >> leaf.shift
    cdef Slot* slots = leaf.slots.data()
    while slots[index].leaf == leaf.number:
        if slots[index].key == key:
            return slots[index].target
        index = (index + 1) & leaf.mask
    return add_outer(leaf, slots + index, key, shells, a, b)


cdef inline int add_updates(
    Leaf* leaf, int where, u32 target, double first, double second, int axis
) except -1 nogil:
    cdef size_t k, kets = leaf.source.kets, width = leaf.job.width
    cdef size_t stride = width * max(1, leaf.source.axes)
    cdef Update* updates = leaf.updates.extend(kets)
    cdef Column* couplings
    for k in range(kets):
        couplings = column(&leaf.kets[k], where)
        updates[k] = Update(
            couplings.rows, couplings.values, leaf.coefficients + k * stride + axis * width, first,
            second, couplings.count, target,
        )
    return 0


cdef inline void flush_updates(Leaf* leaf) noexcept nogil:
    loops.scatter(leaf.updates.data, leaf.updates.size, leaf.numerators.data, leaf.job.width)
    leaf.updates.size = 0


cdef int add_contracted(Leaf* leaf, int where, u32 target, const double* g, int n) except -1 nogil:
    """Add excitations whose elements sum over n integrals."""
    cdef size_t k, e, c, width = leaf.job.width
    cdef Column* couplings
    cdef double element
    cdef double* out
    for k in range(leaf.source.kets):
        couplings = column(&leaf.kets[k], where)
        for e in range(couplings.count):
            element = dot(g, couplings.values + e * n, n)
            out = leaf.numerators.data + target + couplings.rows[e] * width
            for c in range(width):
                out[c] += element * leaf.coefficients[k * width + c]
    return 0


cdef inline int set_kets(Leaf* leaf, int kind, int where) except -1 nogil:
    cdef const u16* ranks = source_electrons(&leaf.job.tree, leaf.source) + leaf.job.tree.electrons
    cdef int k
    for k in range(leaf.source.kets):
        set_ket(&leaf.kets[k], kind, leaf.source.two_s, leaf.residue.count, where, ranks[k])
    return 0


cdef inline void set_free(Leaf* leaf, const Item* item, int x, int y) noexcept nogil:
    """Keep the block's electrons in free orbitals, less numbers x and y."""
    cdef const u16* electrons = source_electrons(&leaf.job.tree, leaf.source)
    cdef int k, n = 0
    for k in range(item.next, leaf.job.tree.electrons):
        leaf.free[n] = electrons[k]
        n += (k != x) & (k != y)
    leaf.free_count = n


cdef inline int add_double(Leaf* leaf, const double* g, int a, int b, int low) except -1 nogil:
    cdef const u64* keys = leaf.job.tree.orbitals.keys
    cdef int high = place(&leaf.residue, a)
    cdef int shells = leaf.residue.count + (0 if a == b else opened(high) + opened(low))
    if shells < leaf.job.two_s:
        return 0
    cdef long target = find_outer(leaf, leaf.key + keys[a] + keys[b], shells, a, b)
    return add_updates(leaf, pair_place(high, low, a == b), target, g[0], g[1], 0)


cdef int add_doubles_from(Leaf* leaf, const Item* item, int i, int j, int irrep) except -1 nogil:
    """The double excitations out of the holes i >= j whose free particles have an irrep."""
    cdef const Orbitals* o = leaf.job.tree.orbitals
    cdef const u64* configuration = source_configuration(leaf.source)
    cdef const double* integrals = o.doubles + o.block[i * o.count + j]
    cdef const double* g
    cdef u64 barred[MAX_WORDS]
    cdef int a, b, t, begin, end, low
    set_residue(&leaf.residue, configuration, o.words, i, j)
    set_kets(leaf, DOUBLE, pair_place(place(&leaf.residue, i), place(&leaf.residue, j), i == j))
    leaf.key = leaf.source.key - o.keys[i] - o.keys[j]
    if item.particles_left == 0:
        a, b = item.particles[1], item.particles[0]
        g = integrals + 2 * o.pair[a * o.count + b]
        return add_double(leaf, g, a, b, place(&leaf.residue, b))
    for t in range(o.words):
        barred[t] = configuration[o.words + t]
    barred[i >> 6] |= bit(i)
    barred[j >> 6] |= bit(j)
    b = item.particles[0] if item.particles_left == 1 else leaf.start
    for b in range(b, b + 1 if item.particles_left == 1 else o.count):
        if marked(barred, b):
            continue
        low = place(&leaf.residue, b)
        if item.particles_left == 1:
            begin, end = irrep_span(o, irrep, leaf.start)
        else:
            begin, end = irrep_span(o, irrep ^ o.irreps[b], b + (low & 1))
        if begin == end:
            continue
        g = integrals + 2 * o.pair[b * o.count + o.sorted[begin]]
        for t in range(begin, end):
            if not marked(barred, o.sorted[t]):
                add_double(leaf, g, o.sorted[t], b, low)
            g += 2
        if leaf.updates.size > 128:
            flush_updates(leaf)
    return 0


cdef int add_singles_from(Leaf* leaf, const Item* item, int q, int irrep, int left) except -1 nogil:
    """The single excitations out of q, with `left` (0 or 1) free particles of an irrep."""
    cdef const Orbitals* o = leaf.job.tree.orbitals
    cdef const Source* source = leaf.source
    cdef const u64* configuration = source_configuration(source)
    cdef int t, p, axis, where, shells, begin = 0, end = 1, kind = SINGLE
    cdef double g[MAX_OPEN + 2]
    cdef double value
    cdef long target
    cdef Ion ion
    if source.axes:
        kind = SPIN + (leaf.job.two_s - source.two_s) // 2
    else:
        set_ion(
            &ion, o, configuration, source_electrons(&leaf.job.tree, source),
            leaf.job.tree.electrons, q,
        )
    set_residue(&leaf.residue, configuration, o.words, q, -1)
    if leaf.residue.count + 1 < leaf.job.two_s:
        return 0
    set_kets(leaf, kind, place(&leaf.residue, q))
    if left:
        begin, end = irrep_span(o, irrep, leaf.start)
    for t in range(begin, end):
        p = o.sorted[t] if left else item.particles[0]
        where = place(&leaf.residue, p)
        shells = leaf.residue.count + opened(where)
        if p == q or marked(configuration + o.words, p) or shells < leaf.job.two_s:
            continue
        target = find_outer(leaf, source.key - o.keys[q] + o.keys[p], shells, p, -1)
        for axis in range(source.axes):
            value = leaf.job.operators[source.part][(axis * o.count + p) * o.count + q]
            add_updates(leaf, where, target, value, 0, axis)
        if not source.axes:
            single_integrals(o, &ion, p, g)
            add_contracted(leaf, where, target, g, 1 + leaf.residue.count)
    return 0


cdef int add_own_configuration(Leaf* leaf, const Item* item) except -1 nogil:
    cdef const Orbitals* o = leaf.job.tree.orbitals
    cdef double exchange[MAX_PAIRS]
    cdef int shells = exchange_integrals(o, source_configuration(leaf.source), exchange)
    memcpy(leaf.residue.shells, source_configuration(leaf.source), 8 * o.words)
    leaf.residue.count = shells
    set_free(leaf, item, -1, -1)
    set_kets(leaf, EXCHANGE, 0)
    cdef long target = find_outer(leaf, leaf.source.key, shells, -1, -1)
    leaf.inner.push_back(pair[u32, u32](target, item.source))
    return add_contracted(leaf, 0, target, exchange, shells * (shells - 1) // 2)


cdef inline bint reachable(Leaf* leaf, int left, int irrep) noexcept nogil:
    """Whether `left` free particles can have an irrep."""
    cdef int begin, end
    if left != 1:
        return left == 2 or irrep == 0
    begin, end = irrep_span(leaf.job.tree.orbitals, irrep, leaf.start)
    return begin < end


cdef int add_item(Leaf* leaf, const Item* item) except -1 nogil:
    cdef const Tree* tree = &leaf.job.tree
    cdef const Source* source = source_of(tree, item)
    cdef const u16* electrons = source_electrons(tree, source)
    cdef const u8* irreps = tree.orbitals.irreps
    cdef int x, y, irrep, first = item.next, n = tree.electrons
    cdef int spare = source_order(source) - 1  # what a single excitation leaves unused
    cdef int holes = item.holes_left - spare, left = item.particles_left - spare
    leaf.source = source
    leaf.coefficients = <const double*>electrons + (n + source.kets + 3) // 4
    if leaf.kets.size() < source.kets:
        leaf.kets.resize(source.kets)

    if item.holes_left == 2 and item.particles_left == 2:
        add_own_configuration(leaf, item)
    if holes == 0 and left >= 0 and reachable(leaf, left, item.irrep):
        set_free(leaf, item, -1, -1)
        add_singles_from(leaf, item, item.holes[0], item.irrep, left)
    for x in range(first, n if holes == 1 and left >= 0 else 0):
        irrep = item.irrep ^ irreps[electrons[x]]
        if not repeats(electrons, x, first) and reachable(leaf, left, irrep):
            set_free(leaf, item, x, -1)
            add_singles_from(leaf, item, electrons[x], irrep, left)
    if source.axes:
        return 0

    left = item.particles_left
    if item.holes_left == 0:
        if reachable(leaf, left, item.irrep):
            set_free(leaf, item, -1, -1)
            add_doubles_from(leaf, item, item.holes[1], item.holes[0], item.irrep)
        return 0
    for x in range(first, n):
        if repeats(electrons, x, first):
            continue
        irrep = item.irrep ^ irreps[electrons[x]]
        if item.holes_left == 1 and reachable(leaf, left, irrep):
            set_free(leaf, item, x, -1)
            add_doubles_from(leaf, item, electrons[x], item.holes[0], irrep)
        for y in range(x + 1, n if item.holes_left == 2 else 0):
            if reachable(leaf, left, irrep ^ irreps[electrons[y]]) and not repeats(
                electrons, y, x + 1
            ):
                set_free(leaf, item, x, y)
                add_doubles_from(leaf, item, electrons[y], electrons[x], irrep ^ irreps[electrons[y]])
    return 0


cdef long sum_leaf(
    Leaf* leaf, const Buffer[Item]* items, const u16* fixed, int count, double* sums
) except -1 nogil:
    """Add a leaf's correction to `sums`. Its lowest electrons are `fixed`. Returns its CSFs."""
    cdef const Tree* tree = &leaf.job.tree
    cdef const Orbitals* o = tree.orbitals
    cdef size_t i, found = 0, width = leaf.job.width
    cdef int k, a, shells
    cdef const Source* source
    cdef const u16* ranks
    cdef double exchange[MAX_PAIRS]
    cdef Denominators denominators
    cdef Basis* spins
    leaf.start = fixed[count - 1] + 1 if count else 0
    leaf.fixed_energy = mean_energy(o, fixed, count)
    for a in range(leaf.start, o.count):
        leaf.field[a] = o.h1[a * (o.count + 1)]
    for k in range(count):
        for a in range(leaf.start, o.count):
            leaf.field[a] += o.repulsion[fixed[k] * o.count + a]
    leaf.outer.size = leaf.shells.size = leaf.numerators.size = 0
    leaf.inner.clear()
    size_slots(leaf, 16 * items.size if items.size < 512 else 8192)

    for i in range(items.size):
        if i + 4 < items.size:
            prefetch(tree.sources + items.data[i + 4].source)
            prefetch(tree.sources + items.data[i + 4].source + 8)
        add_item(leaf, items.data + i)
        if leaf.updates.size > 128:
            flush_updates(leaf)
    flush_updates(leaf)

    for i in range(leaf.inner.size()):
        source = <const Source*>(tree.sources + leaf.inner[i].second)
        ranks = source_electrons(tree, source) + tree.electrons
        for k in range(source.kets):
            memset(leaf.numerators.data + leaf.inner[i].first + ranks[k] * width, 0, 8 * width)
    for i in range(leaf.outer.size):
        shells = exchange_integrals(o, leaf.shells.data + i * o.words, exchange)
        spins = basis(shells, leaf.job.two_s)
        denominators = Denominators(
            spins.count, shells * (shells - 1) // 2, &exchange[0], spins.exchange,
            leaf.outer.data[i].energy,
        )
        found += loops.second_order(
            &denominators, leaf.job.energies, leaf.numerators.data + leaf.outer.data[i].target,
            sums, width,
        )
    return found
