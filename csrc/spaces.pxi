# Lists of CSFs: grouped by configuration, looked up by hash, and enumerated.
#
# Python holds CSFs as `configurations` (n, 2, words) and `steps` (n,); see ci/csfs.py.
#
# Twin: tests/twin enumerates the same spaces with itertools.

cdef struct Space:
    int two_s
    int words
    size_t count  # of blocks
    const u64* configurations  # by CSF
    const u32* starts  # the first CSF of each block
    const u16* ranks  # by CSF


cdef inline const u64* block_configuration(const Space* space, size_t block) noexcept nogil:
    return space.configurations + 2 * space.words * <size_t>space.starts[block]


cdef class Blocks:
    """Blocks(csfs, two_s, cut=0): runs of CSFs with one configuration. One starts at `cut`."""

    cdef Space space
    cdef readonly object starts
    cdef object configurations, ranks

    def __init__(self, csfs, int two_s, size_t cut=0):
        self.configurations = np.ascontiguousarray(csfs.configurations, np.uint64)
        cdef const u32[::1] steps = np.ascontiguousarray(csfs.steps, np.uint32)
        cdef size_t i, n = steps.shape[0], count = 0
        cdef int shells, words = self.configurations.shape[2]
        self.ranks, starts = np.empty(n, np.uint16), np.empty(n + 1, np.uint32)
        cdef u16[::1] ranks = self.ranks
        cdef u32[::1] first = starts
        cdef const u64* here = <const u64*>address(self.configurations)
        self.space.configurations = here
        with nogil:
            for i in range(n):
                if i == 0 or i == cut or memcmp(here, here - 2 * words, 16 * words):
                    first[count] = i
                    count += 1
                    shells = count_bits(here, words)
                    basis(shells, two_s)
                ranks[i] = rank_of(steps[i], shells)
                here += 2 * words
        first[count] = n
        self.starts = starts[: count + 1].copy()
        self.space.two_s, self.space.words, self.space.count = two_s, words, count
        self.space.starts = <const u32*>address(self.starts)
        self.space.ranks = <const u16*>address(self.ranks)

    def __len__(self):
        return self.space.count


cdef cppclass CsfSet:
    # Rows of 2 words + 1 integers (the configuration, then the steps), in the order of arrival.
    Buffer[u64] rows
    vector[u32] slots  # one more than the row, or 0
    size_t count


cdef inline size_t find_slot(CsfSet* known, const u64* row, int stride) noexcept nogil:
    cdef u64 key = 0
    cdef int w
    for w in range(stride):
        key = mix(key + row[w] + 1)
    cdef size_t mask = known.slots.size() - 1, slot = key & mask
    while known.slots[slot]:
        if not memcmp(known.rows.data + (known.slots[slot] - 1) * <size_t>stride, row, 8 * stride):
            break
        slot = (slot + 1) & mask
    return slot


cdef long add_csf(CsfSet* known, const u64* row, int stride) except -1 nogil:
    """The number of a CSF, which is added if it is new."""
    cdef size_t i, slot
    if 2 * known.count >= known.slots.size():
        known.slots.assign(power_of_two(4 * known.count), 0)
        for i in range(known.count):
            known.slots[find_slot(known, known.rows.data + i * stride, stride)] = i + 1
    slot = find_slot(known, row, stride)
    if not known.slots[slot]:
        memcpy(known.rows.extend(stride), row, 8 * stride)
        known.count += 1
        known.slots[slot] = known.count
    return known.slots[slot] - 1


cdef object to_array(Buffer[u64]& rows, int stride):
    array = np.empty((rows.size // stride, stride), np.uint64)
    memcpy(<void*>address(array), rows.data, 8 * rows.size)
    return array


cdef class CsfIndex:
    """Numbers CSFs, given as rows (configuration, steps), in the order in which they are added."""

    cdef vector[CsfSet] known

    def __init__(self):
        self.known.resize(1)

    def add(self, const u64[:, ::1] rows):
        """The number of each CSF; new ones are appended."""
        cdef long[::1] numbers = np.empty(rows.shape[0], "l")
        cdef Py_ssize_t i
        with nogil:
            for i in range(rows.shape[0]):
                numbers[i] = add_csf(&self.known[0], &rows[i, 0], rows.shape[1])
        return np.asarray(numbers)

    def find(self, const u64[:, ::1] rows):
        """The number of each CSF, or -1."""
        cdef long[::1] numbers = np.full(rows.shape[0], -1, "l")
        cdef CsfSet* known = &self.known[0]
        cdef Py_ssize_t i
        with nogil:
            for i in range(rows.shape[0] if known.count else 0):
                numbers[i] += known.slots[find_slot(known, &rows[i, 0], rows.shape[1])]
        return np.asarray(numbers)


def distinct_csfs(const u64[:, ::1] rows):
    """Each row once, sorted by its low orbitals, which also groups them by configuration."""
    cdef vector[CsfSet] known = vector[CsfSet](1)
    cdef Py_ssize_t i
    cdef int stride = rows.shape[1]
    with nogil:
        for i in range(rows.shape[0]):
            add_csf(&known[0], &rows[i, 0], stride)
    cdef u32[::1] order = np.arange(known[0].count, dtype=np.uint32)
    with nogil:
        sort_csfs(&order[0], known[0].count, known[0].rows.data, stride // 2)
    return to_array(known[0].rows, stride)[order]


cdef cppclass Enumeration:
    const Orbitals* orbitals
    const u16* window
    int size
    int two_s
    u64 row[2 * MAX_WORDS + 1]
    Buffer[u64] rows


cdef int distribute(Enumeration* e, int start, int electrons, int irrep) except -1 nogil:
    cdef int k, orbital, words = e.orbitals.words, shells = count_bits(e.row, words)
    cdef Basis* spins
    if shells + min(electrons, 2 * (e.size - start) - electrons) < e.two_s:
        return 0  # A high spin has far fewer configurations than the window holds.
    if electrons == 0:
        if irrep == 0:
            spins = basis(shells, e.two_s)
            for k in range(spins.count):
                e.row[2 * words] = spins.steps[k]
                memcpy(e.rows.extend(2 * words + 1), e.row, 8 * (2 * words + 1))
        return 0
    for k in range(start, e.size - (electrons - 1) // 2):
        orbital = e.window[k]
        if electrons > 1:
            e.row[words + (orbital >> 6)] ^= bit(orbital)
            distribute(e, k + 1, electrons - 2, irrep)
            e.row[words + (orbital >> 6)] ^= bit(orbital)
        e.row[orbital >> 6] ^= bit(orbital)
        distribute(e, k + 1, electrons - 1, irrep ^ e.orbitals.irreps[orbital])
        e.row[orbital >> 6] ^= bit(orbital)
    return 0


def complete_space(Tables tables, closed, window, int electrons, int two_s, int irrep):
    """Rows for every CSF of a sector with `electrons` in `window`, beside the `closed` shells."""
    cdef const u16[::1] orbitals = np.asarray(window, np.uint16)
    cdef Enumeration e
    cdef int orbital, words = tables.orbitals.words
    e.orbitals, e.window, e.size, e.two_s = &tables.orbitals, &orbitals[0], len(window), two_s
    memset(e.row, 0, sizeof(e.row))
    for orbital in closed:
        e.row[words + (orbital >> 6)] |= bit(orbital)
    with nogil:
        distribute(&e, 0, electrons, irrep)
    return to_array(e.rows, 2 * words + 1)
