// y += H x for one Chunk. x and y are arrays [CSF, width]; the width is 1 or a multiple of four.
#pragma once

#include "core/bits.hpp"
#include "hamiltonian/link_products.hpp"
#include "hamiltonian/list_products.hpp"

namespace soici {

struct Columns {  // of one sector
    const double* x;
    const float* x_single;  // if the residues are to be applied in single precision
    double* y;  // this thread's copy
    size_t width, used;
    const uint16_t* ranks;
};

struct Scratch {
    Buffer<double> values;
    ListScratch lists;
    char padding[64];
};

// One row acts both ways: y_ket += A x_bras, and y_bras += A^T x_ket. T is double or Four.
#define SOICI_APPLY_ROW(T)                                                                   \
    {                                                                                        \
        const T own = *reinterpret_cast<const T*>(x_ket);                                    \
        T sum = {};                                                                          \
        for (size_t e = rows.starts[r], end = rows.starts[r + 1]; e < end; ++e) {            \
            const size_t bra = rows.bras[e] * width;                                         \
            const double value = rows.values[e];                                             \
            sum += value * *reinterpret_cast<const T*>(x + bra);                             \
            *reinterpret_cast<T*>(y + bra) += value * own;                                   \
        }                                                                                    \
        *reinterpret_cast<T*>(y_ket) += sum;                                                 \
    }

inline void apply_row(const Rows rows, size_t r, const double* x_ket, double* y_ket,
                      const double* x, double* y, size_t width) {
    if (width == 1) SOICI_APPLY_ROW(double)
    for (size_t c = 3; c < width; c += 4, x_ket += 4, y_ket += 4, x += 4, y += 4)
        SOICI_APPLY_ROW(Four)
}
#undef SOICI_APPLY_ROW

inline void apply_rows(const Rows rows, const double* x, double* y, size_t width) {
    for (size_t r = 0; r < rows.count; ++r)
        apply_row(rows, r, x + rows.kets[r] * width, y + rows.kets[r] * width, x, y, width);
}

inline void apply_chunk(bool avx2, const Chunk& chunk, const Columns& c, Scratch& scratch) {
    auto apply_residues = [&](const auto* x) {
        for (size_t k = 0; k < chunk.batch_count; ++k)
            apply_batch(avx2, chunk.batches[k], x, c.y, c.width, c.used, scratch.values);
        for (size_t k = 0; k < chunk.list_count; ++k)
            apply_list(avx2, chunk.lists[k], c.ranks, x, c.y, c.width, c.used, scratch.lists);
    };
    c.x_single ? apply_residues(c.x_single) : apply_residues(c.x);
    dispatch(avx2, [&] {
        if (c.width == 1) return apply_rows(chunk.rows, c.x, c.y, 1);
        apply_rows(chunk.rows, c.x, c.y, c.width);
    });
}

// An element of the matrix by which the spin-orbit operator mixes the columns of two sectors.
struct Mixing {
    uint32_t bra, ket;
    double value;
};

// A row's ket is taken to the columns of its bras, and its result back. `starts` finds the
// elements of `mixing` for each coupling.
inline void apply_spin_orbit(bool avx2, const Rows& rows, const Columns* sectors, size_t count,
                             const Mixing* mixing, const uint32_t* starts, Scratch& scratch) {
    dispatch(avx2, [&] {
        for (size_t r = 0; r < rows.count; ++r) {
            const uint32_t coupling = rows.couplings[r];
            const Mixing *first = mixing + starts[coupling], *end = mixing + starts[coupling + 1];
            if (first == end) continue;
            const Columns& kets = sectors[coupling / 3 / count];
            const Columns& bras = sectors[coupling / 3 % count];
            const size_t ket = rows.kets[r] * kets.width;
            double *x = scratch.values.zeros(2 * bras.width), *y = x + bras.width;
            for (const Mixing* m = first; m != end; ++m)
                x[m->bra] += m->value * kets.x[ket + m->ket];
            apply_row(rows, r, x, y, bras.x, bras.y, bras.width);
            for (const Mixing* m = first; m != end; ++m)
                kets.y[ket + m->ket] += m->value * y[m->bra];
        }
    });
}

}  // namespace soici
