// A growing array that does not initialise, an arena, and slots that threads fill without a lock.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>
#include <vector>

#include <sys/mman.h>

namespace soici {

template <class T>
struct Buffer {
    T* data = nullptr;  // aligned to a cache line
    size_t size = 0, capacity = 0;

    Buffer() = default;
    Buffer(const Buffer&) = delete;
    Buffer(Buffer&& other) noexcept : data(other.data), size(other.size), capacity(other.capacity) {
        other.data = nullptr;
    }
    ~Buffer() { std::free(data); }

    void reserve(size_t least) {
        if (__builtin_expect(least > capacity, 0)) grow(least, false);
    }
    // As reserve, for a buffer whose unused part is kept at zero.
    void reserve_zeroed(size_t least) {
        if (__builtin_expect(least > capacity, 0)) grow(least, true);
    }
    // Makes room for `count` more items, and returns the first of them.
    T* extend(size_t count) {
        reserve(size + count);
        size += count;
        return data + size - count;
    }
    void release() {
        std::free(data);
        data = nullptr;
        size = capacity = 0;
    }

  private:
    __attribute__((noinline)) void grow(size_t least, bool zero) {
        const size_t wanted = std::max(least, capacity + capacity / 2);
        const size_t bytes = wanted * sizeof(T), huge_page = 2 << 20;
        void* block;
        if (posix_memalign(&block, bytes < huge_page ? 64 : huge_page, bytes))
            throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
        if (bytes >= huge_page) madvise(block, bytes, MADV_HUGEPAGE);
#endif
        if (zero) std::memset(block, 0, bytes);
        if (size) std::memcpy(block, data, size * sizeof(T));
        std::free(data);
        data = static_cast<T*>(block);
        capacity = wanted;
    }
};

// Keeps copies of many small arrays in a few growing blocks, so that they can lie on huge pages.
class Arena {
    std::vector<Buffer<uint64_t>> blocks;

  public:
    template <class T>
    const T* keep(const T* items, size_t count) {
        const size_t words = (count * sizeof(T) + 7) / 8, most = (8 << 20) / 8;
        if (blocks.empty() || blocks.back().size + words > blocks.back().capacity) {
            const size_t last = blocks.empty() ? 0 : blocks.back().capacity;
            blocks.emplace_back().reserve(std::max(words + 1, std::min(4 * last, most)));
        }
        return static_cast<T*>(std::memcpy(blocks.back().extend(words), items, count * sizeof(T)));
    }
};

// The pointer in a slot, with everything that was written before it was published.
inline void* acquire(void* slot) {
    return __atomic_load_n(static_cast<void**>(slot), __ATOMIC_ACQUIRE);
}

// Puts a block from calloc into an empty slot. If another thread was first, its block wins.
inline void* publish(void* slot, void* block) {
    void* first = nullptr;
    if (__atomic_compare_exchange_n(static_cast<void**>(slot), &first, block, false,
                                    __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
        return block;
    std::free(block);
    return first;
}

inline void set_bit_atomically(uint64_t* bits, uint64_t index) {
    const uint64_t bit = uint64_t{1} << (index & 63);
    if (!(__atomic_load_n(bits + (index >> 6), __ATOMIC_RELAXED) & bit))
        __atomic_fetch_or(bits + (index >> 6), bit, __ATOMIC_RELAXED);
}

}  // namespace soici
