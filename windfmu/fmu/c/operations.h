/* The operations of a trace that C lacks. windfmu/component/operations.py has them too, with the same results. */

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __clang__ /* optimising what seldom runs would only slow the build */
#define RUNS_SELDOM __attribute__((optnone, noinline))
#define STAYS_APART __attribute__((noinline))
#define STAYS_A_LOOP _Pragma("clang loop unroll(disable) vectorize(disable)")
#else
#define RUNS_SELDOM
#define STAYS_APART
#define STAYS_A_LOOP
#endif
#define EACH_TURN(turns) STAYS_A_LOOP for (ptrdiff_t i = 0; i < (turns); i++)

static inline double minimum(double a, double b) { return b < a ? b : a; }
static inline double maximum(double a, double b) { return b > a ? b : a; }

static inline double power(double base, double exponent) { return pow(base, exponent); }

static inline double modulo(double a, double b) {
    const double rest = fmod(a, b);
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

static inline double quotient(double a, double b) { return floor((a - modulo(a, b)) / b + 0.5); }

static inline uint64_t mix(uint64_t word) {
    word = (word ^ word >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    word = (word ^ word >> 27) * UINT64_C(0x94D049BB133111EB);
    return word ^ word >> 31;
}

static inline double uniform(double seed, double index) {
    const uint64_t count = (uint64_t)(int64_t)index + 1;
    const uint64_t word = mix(mix((uint64_t)(int64_t)seed) + count * UINT64_C(0x9E3779B97F4A7C15));
    return ((double)(int64_t)(word >> 12) + 0.5) / 4503599627370496.0;
}

static inline ptrdiff_t within(double index, size_t size) {
    return index > 0 ? (ptrdiff_t)minimum(index, (double)(ptrdiff_t)size - 1) : 0;
}

static inline double pick(const double *values, size_t size, double index) {
    return values[within(index, size)];
}

static inline double locate(const double *values, size_t size, double x, double first, double count) {
    ptrdiff_t low = within(first, size), high = within(first + count - 1, size);
    while (high - low > 1) {
        const ptrdiff_t middle = (low + high) >> 1;
        if (x < values[middle]) high = middle;
        else low = middle;
    }
    return (double)low;
}
