/* Elementary functions on vectors, from glibc's libmvec. Their names are those of the x86-64 vector
 * function ABI: the instruction set, the number of lanes, and a v for each argument. */
#include <stdlib.h> /* Defines __GLIBC__. */

#include "program/loop.h"

#if defined __x86_64__ && defined __GLIBC__ && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 22)

#include <immintrin.h>

/* X(operation, function, a v for each argument) */
#define FIRST_FUNCTIONS(X)                                                                         \
    X(sin, sin, v) X(cos, cos, v) X(exp, exp, v) X(log, log, v) X(near_power, pow, vv)
#if __GLIBC__ > 2 || __GLIBC_MINOR__ >= 35
#define FUNCTIONS(X)                                                                               \
    FIRST_FUNCTIONS(X)                                                                             \
    X(tan, tan, v)                                                                                 \
    X(asin, asin, v)                                                                               \
    X(acos, acos, v) X(atan, atan2, vv) X(sinh, sinh, v) X(cosh, cosh, v) X(tanh, tanh, v)
#else
#define FUNCTIONS FIRST_FUNCTIONS
#endif

#define PARAMETERS_v(bits) __m##bits##d
#define PARAMETERS_vv(bits) __m##bits##d, __m##bits##d
#define ARGUMENTS_v(bits) _mm##bits##_loadu_pd(a + i)
#define ARGUMENTS_vv(bits) _mm##bits##_loadu_pd(a + i), _mm##bits##_loadu_pd(b + i)

#define DEFINE_FOR(set, bits, symbol, name, arguments)                                             \
    __attribute__((target(set))) __m##bits##d symbol(PARAMETERS_##arguments(bits));                \
    __attribute__((target(set))) static void name##_##bits(double *out, const double *a,           \
                                                           const double *b, size_t count) {        \
        (void)b;                                                                                   \
        for (size_t i = 0; i < count; i += sizeof(__m##bits##d) / sizeof *out) {                   \
            _mm##bits##_storeu_pd(out + i, symbol(ARGUMENTS_##arguments(bits)));                   \
        }                                                                                          \
    }

#define DEFINE(operation, name, arguments)                                                         \
    DEFINE_FOR("avx512f", 512, _ZGVeN8##arguments##_##name, name, arguments)                       \
    DEFINE_FOR("avx2", 256, _ZGVdN4##arguments##_##name, name, arguments)

FUNCTIONS(DEFINE)

pdd_vector_function *pdd_vector_function_for(uint32_t operation) {
#define ROW(operation, name, arguments) [OP_##operation] = {name##_256, name##_512},
    static pdd_vector_function *const functions[OP_constant][2] = {FUNCTIONS(ROW)};
    return __builtin_cpu_supports("avx2")
               ? functions[operation][__builtin_cpu_supports("avx512f") != 0]
               : NULL;
}

#else

pdd_vector_function *pdd_vector_function_for(uint32_t operation) {
    (void)operation;
    return NULL;
}

#endif
