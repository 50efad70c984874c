# The product of the sparse matrices with the columns of some sectors.
#
# A matrix is stored as one triangle or one side, so each element acts both ways. Each thread has
# its own copy of a sector, [CSF, x or y, column], in which a CSF's given columns x and their
# products y share a cache line. The spin-orbit operator also mixes the columns, which is done once
# for a row.
#
# Twin: the dense determinant Hamiltonian of tests/twin.

cdef struct Share:  # an element of the matrix that mixes the columns
    int bra
    int ket
    double value


cdef class Product:
    """Product(size, numbers, columns, threads): H times the columns of the CSFs with `numbers`."""

    cdef Buffer[double] copies
    cdef vector[u8] active
    cdef const long[::1] numbers
    cdef size_t width, stride
    cdef int threads

    def __init__(
        self, size_t size, const long[::1] numbers, const double[:, ::1] columns, int threads
    ):
        self.numbers, self.width, self.threads = numbers, columns.shape[1], threads
        self.stride = (2 * size * self.width + 7) // 8 * 8
        self.copies.reserve(threads * self.stride)
        self.active.resize(size)
        cdef Py_ssize_t k, c, thread
        cdef double* own
        for k in range(numbers.shape[0]):
            self.active[numbers[k]] = True
        for thread in prange(threads, nogil=True, num_threads=threads, schedule="static"):
            own = <double*>memset(self.copy(thread), 0, self.stride * sizeof(double))
            for k in range(numbers.shape[0]):
                for c in range(columns.shape[1]):
                    own[2 * self.width * numbers[k] + c] = columns[k, c]

    cdef inline double* copy(self, size_t thread) noexcept nogil:
        return self.copies.data + thread * self.stride

    def add(self, list parts, Product bras, const double[:, ::1] mixing):
        """Add what some SparseRows, from these kets to `bras`, give to both.

        `mixing` is [bra column, ket column], or None for the spin-free Hamiltonian.
        """
        cdef vector[Rows] rows
        cdef vector[Share] shares
        cdef SparseRows part
        cdef bint mixed = mixing is not None
        cdef Py_ssize_t c, bra, ket
        for part in parts:
            rows.insert(rows.end(), part.chunks.begin(), part.chunks.end())
        for bra, ket in np.argwhere(mixing) if mixed else ():
            shares.push_back(Share(bra, ket, mixing[bra, ket]))
        cdef Py_ssize_t count = rows.size()
        for c in prange(
            count, nogil=True, num_threads=self.threads, schedule="dynamic", chunksize=4
        ):
            if mixed:
                self.add_mixed(&rows[c], shares, bras.copy(threadid()), bras.width, threadid())
            else:
                loops.multiply(
                    &rows[c], self.active.data(), self.copy(threadid()), bras.copy(threadid()),
                    self.width,
                )

    cdef int add_mixed(
        self, const Rows* rows, vector[Share]& shares, double* bras, size_t width, int thread
    ) except -1 nogil:
        """Each row in turn, with its ket taken to the bras' columns and back."""
        cdef vector[double] mixed = vector[double](2 * width if rows.count else 0)
        cdef u32 first = 0
        cdef u8 active = True
        cdef Rows row = Rows(1, &first, NULL, rows.columns, rows.values)
        cdef double* ket
        cdef size_t r
        cdef Share share
        for r in range(rows.count):
            if not self.active[rows.ids[r]]:
                continue
            ket, row.starts = self.copy(thread) + 2 * self.width * rows.ids[r], rows.starts + r
            memset(mixed.data(), 0, 2 * width * sizeof(double))
            for share in shares:
                mixed[share.bra] += share.value * ket[share.ket]
            loops.multiply(&row, &active, mixed.data(), bras, width)
            for share in shares:
                ket[self.width + share.ket] += share.value * mixed[width + share.bra]
        return 0

    def total(self, const double[::1] diagonal, double weight):
        """[CSF, column]: all that was added, and `weight` times the `diagonal` times the columns.

        The diagonal is by number.
        """
        cdef double[:, ::1] out = np.empty((self.numbers.shape[0], self.width))
        cdef Py_ssize_t k, c, thread, width = self.width
        cdef size_t place
        for k in prange(out.shape[0], nogil=True, num_threads=self.threads, schedule="static"):
            place = 2 * width * self.numbers[k]
            for c in range(width):
                out[k, c] = weight * diagonal[self.numbers[k]] * self.copy(0)[place + c]
                for thread in range(self.threads):
                    out[k, c] = out[k, c] + self.copy(thread)[place + width + c]
        return np.asarray(out)
