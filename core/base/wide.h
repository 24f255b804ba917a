/* Vector arithmetic for the hot loops. Without fused operations, every variant gives the same bits.
 */
#ifndef POLYDDE_WIDE_H
#define POLYDDE_WIDE_H

#include <stdint.h>
#include <stdlib.h> /* Defines __GLIBC__. */

/* The loader picks the variant that the processor can run. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define PDD_WIDE __attribute__((target_clones("avx2", "default")))
#define PDD_WIDEST __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define PDD_WIDE
#define PDD_WIDEST
#endif

/* For the helpers of such a function, so that each variant has them in its own instructions. */
#define PDD_INLINE static inline __attribute__((always_inline))

/* Before a loop whose rounds do not depend on each other. */
#ifdef __clang__
#define PDD_INDEPENDENT
#else
#define PDD_INDEPENDENT _Pragma("GCC ivdep")
#endif

enum { PDD_LANES = 4 };

typedef double pdd_lanes
    __attribute__((vector_size(PDD_LANES * sizeof(double)), aligned(sizeof(double)), may_alias));

/* The four doubles from `first` on, as one operand. */
#define PDD_LANES_AT(first) (*(const pdd_lanes *)(first))

typedef double pdd_octet
    __attribute__((vector_size(8 * sizeof(double)), aligned(sizeof(double)), may_alias));

typedef uint64_t pdd_octet_bits
    __attribute__((vector_size(sizeof(pdd_octet)), aligned(sizeof(double)), may_alias));

/* The same for eight. */
#define PDD_OCTET_AT(first) (*(pdd_octet *)(first))

#endif
