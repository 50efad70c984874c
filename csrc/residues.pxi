# Finds connected pairs of CSFs through their residues.
#
# Two configurations differ by one electron if they share a residue of order 1, and by at most two
# if they share one of order 2. For some blocks of kets, `link` gives each residue's list of bra
# CSFs, ascending. Residues are told apart by 80 random bits. They are sorted into buckets that fit
# in cache, and those of the bras that no ket has are filtered out first.
#
# Twin: the dense Hamiltonian of tests/twin, which looks at every pair.

cdef struct Removal:  # the electrons that make a residue; for order 1, low = high
    u16 high
    u16 low
    u16 where

cdef struct Member:
    u32 csf
    Removal removal
    u16 rank

cdef struct Link:
    const Member* members
    u32 count  # in one space, the members up to the end of the ket's own block
    Removal removal

cdef struct Record:
    u64 key
    u32 block  # of the bras, or NO_BLOCK
    u32 link  # of a ket, or NO_BLOCK
    Removal removal
    u16 check

cdef struct Group:
    u64 key
    u32 count
    u32 filled
    u32 first
    u16 check
    u8 records  # 0, 1, or 2 for more
    u8 wanted

cdef u32 NO_BLOCK = 0xFFFFFFFF


cdef cppclass Links:
    const Orbitals* orbitals
    int order
    vector[u32] starts  # the first link of each ket block
    Buffer[Link] links
    vector[Buffer[Member]] members  # by bucket
    vector[u64] seen  # a bit for each ket residue, by key
    vector[Buffer[Record]] records  # by part and bucket
    size_t buckets
    size_t bytes  # that making it took


cdef inline int count_residues(const u64* configuration, int words, int order) noexcept nogil:
    cdef int closed = count_bits(configuration + words, words)
    cdef int occupied = closed + count_bits(configuration, words)
    return occupied if order == 1 else occupied * (occupied - 1) // 2 + closed


cdef int record_residues(
    Links* index, const u64* configuration, u32 block, u32 link, long part
) except -1 nogil:
    """Sort a block's residues into the buckets of a part; part -1 only marks them as seen."""
    cdef const Orbitals* o = index.orbitals
    cdef u16 electrons[MAX_ELECTRONS + 1]
    cdef int x, y, high, low, n = list_electrons(configuration, o.words, electrons)
    cdef bint two = index.order == 2
    cdef u64 key, whole = 0, mask = 64 * index.seen.size() - 1
    cdef u16 check = 0
    cdef u16 checks[MAX_ELECTRONS]
    cdef size_t bucket
    cdef Residue residue
    cdef Record* record
    for x in range(n):
        whole += o.keys[electrons[x]]
        checks[x] = mix(o.keys[electrons[x]])
        check += checks[x]
    for x in range(n):
        if repeats(electrons, x, 0):
            continue
        for y in range(x + two, n if two else x + 1):
            if repeats(electrons, y, x + two):
                continue
            high, low = electrons[y], electrons[x]
            key = whole - o.keys[high] - (o.keys[low] if two else 0)
            if part < 0:
                set_bit_atomically(index.seen.data(), key & mask)
            elif link != NO_BLOCK or index.seen[(key & mask) >> 6] & bit(key & 63):
                bucket = (key >> 54) * index.buckets >> 10
                record = index.records[part * index.buckets + bucket].extend(1)
                record.key, record.block, record.link = key, block, link
                record.check = check - checks[x] - (checks[y] if two else 0)
                set_residue(&residue, configuration, o.words, high, low if two else -1)
                record.removal.high, record.removal.low = high, low
                record.removal.where = place(&residue, high)
                if two:
                    record.removal.where = pair_place(
                        record.removal.where, place(&residue, low), high == low
                    )
                link += link != NO_BLOCK
    return 0


cdef int group_bucket(Links* index, const Space* bras, size_t bucket) except -1 nogil:
    cdef size_t part, i, slot, total = 0, parts = index.records.size() // index.buckets
    cdef Buffer[Record]* records
    cdef Record* record
    cdef Group* group
    cdef Member* member
    cdef Link joined
    cdef u32 csf
    for part in range(parts):
        total += index.records[part * index.buckets + bucket].size
    cdef vector[Group] groups = vector[Group](power_of_two(total + total // 4 + 1))
    cdef size_t mask = groups.size() - 1
    for part in range(parts):
        records = &index.records[part * index.buckets + bucket]
        for i in range(records.size):
            record = records.data + i
            slot = (record.key >> 30) & mask
            while groups[slot].records and (
                groups[slot].key != record.key or groups[slot].check != record.check
            ):
                slot = (slot + 1) & mask
            group = &groups[slot]
            group.key, group.check = record.key, record.check
            group.records = 2 if group.records else 1
            group.wanted |= record.link != NO_BLOCK
            if record.block != NO_BLOCK:
                group.count += bras.starts[record.block + 1] - bras.starts[record.block]
            record.key = slot
    total = 0
    for slot in range(mask + 1):
        group = &groups[slot]
        # A lone block still meets itself, by exchange, through its residues of order 1.
        group.wanted &= group.records > 1 or (index.order == 1 and group.count > 0)
        group.first = total
        total += group.count if group.wanted else 0
    cdef Member* members = index.members[bucket].extend(total)
    for part in range(parts):
        records = &index.records[part * index.buckets + bucket]
        for i in range(records.size):
            record = records.data + i
            group = &groups[record.key]
            if record.block != NO_BLOCK and group.wanted:
                for csf in range(bras.starts[record.block], bras.starts[record.block + 1]):
                    member = members + group.first + group.filled
                    member.csf, member.removal, member.rank = csf, record.removal, bras.ranks[csf]
                    group.filled += 1
            if record.link != NO_BLOCK:
                joined = Link(members + group.first, group.filled, record.removal)
                index.links.data[record.link] = joined
        records.release()
    return 0


cdef int link(
    Links* index, const Orbitals* o, int order, const Space* kets, const u32[::1] blocks,
    const Space* bras, int threads
) except -1:
    """Link the ascending ket `blocks` to the bras. If both are one space, to the earlier bras."""
    cdef Py_ssize_t k, part, n = blocks.shape[0], parts = 2 * threads
    cdef size_t block, limit = blocks[n - 1] + 1 if kets == bras else bras.count
    cdef const u64* configuration
    cdef vector[u32] own = vector[u32](limit, NO_BLOCK)
    index.orbitals, index.order = o, order
    index.starts.assign(n + 1, 0)
    for k in range(n):
        configuration = block_configuration(kets, blocks[k])
        index.starts[k + 1] = index.starts[k] + count_residues(configuration, o.words, order)
        if kets == bras:
            own[blocks[k]] = index.starts[k]
    index.links.extend(index.starts[n] + 1)
    index.seen.assign(power_of_two(index.starts[n] // 4), 0)
    index.buckets = min(1024, 1 + index.starts[n] // 4096)
    index.records.resize(2 * parts * index.buckets)
    index.members.resize(index.buckets)
    with nogil:
        for k in prange(n, num_threads=threads):
            record_residues(index, block_configuration(kets, blocks[k]), 0, 0, -1)
        for part in prange(2 * parts, num_threads=threads, schedule="dynamic"):
            if part < parts:
                for block in range(limit * part // parts, limit * (part + 1) // parts):
                    configuration = block_configuration(bras, block)
                    record_residues(index, configuration, block, own[block], part)
            elif kets != bras:
                for k in range(n * (part - parts) // parts, n * (part - parts + 1) // parts):
                    configuration = block_configuration(kets, blocks[k])
                    record_residues(index, configuration, NO_BLOCK, index.starts[k], part)
        index.bytes = index.links.size * sizeof(Link)
        for block in range(index.records.size()):
            index.bytes += index.records[block].size * sizeof(Record) * 5 // 4
        for k in prange(<Py_ssize_t>index.buckets, num_threads=threads, schedule="dynamic"):
            group_bucket(index, bras, k)
        for block in range(index.buckets):
            index.bytes += index.members[block].size * sizeof(Member)
    return 0


cdef inline bint overlap(Removal a, Removal b) noexcept nogil:
    """Whether two removals share an orbital, so that the pair is no double excitation."""
    return (a.high == b.high) | (a.high == b.low) | (a.low == b.high) | (a.low == b.low)
