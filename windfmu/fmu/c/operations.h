/* The operations of a trace that C lacks. windfmu/component/operations.py has them too, with the same results. */

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __clang__
#define STAYS_A_LOOP _Pragma("clang loop unroll(disable) vectorize(disable)")
#else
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

/* The search of find_root in operations.py, which explains it and its numbers. Here the loop lies in the
 * caller, which works out f at x for as long as search_goes_on. x is then the result. */
typedef struct {
    double x, a, fa, b, fb, span, negligible, wide_rise;
    int turns;
} RootSearch;

static inline RootSearch begin_search(double low, double high) {
    return (RootSearch){low, high, 0, low, 0, fabs(high - low), 0, INFINITY, -2};
}

static inline int end_search(RootSearch *s, double result) { return s->x = result, 0; }

static inline int search_goes_on(RootSearch *s, double fx) {
    double share = 0.5;
    if (fx == 0) return 0;
    if (++s->turns < 0) return s->fb = fx, s->x = s->a, 1;
    if (s->turns == 0) {
        s->fa = fx;
        if (!((fx < 0 && s->fb > 0) || (fx > 0 && s->fb < 0)) || !(s->span < INFINITY)) return end_search(s, NAN);
        s->negligible = 1e-9 * minimum(fabs(s->fa), fabs(s->fb));
    } else {
        if (fx != fx) return end_search(s, NAN);
        double c = s->a, fc = s->fa;
        if ((fx < 0) != (s->fa < 0)) c = s->b, fc = s->fb, s->b = s->a, s->fb = s->fa;
        const double a = s->a = s->x, fa = s->fa = fx, b = s->b, fb = s->fb;

        const double best = fabs(fa) < fabs(fb) ? a : b;
        const double tolerance = 4e-16 * fabs(best) + 1e-30 * s->span;
        const double width = fabs(b - a), rise = fabs(fb - fa);
        if (width <= 2 * tolerance) return end_search(s, rise < 0.5 * s->wide_rise || rise <= s->negligible ? best : NAN);
        if (s->turns == 400) return end_search(s, NAN);
        if (width > 1e-6 * s->span + tolerance / 1e-6) s->wide_rise = rise;

        const double xi = (a - b) / (c - b), phi = (fa - fb) / (fc - fb);
        if (phi * phi < xi && (1 - phi) * (1 - phi) < 1 - xi)
            share = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb);
        share = minimum(maximum(share, tolerance / width), 1 - tolerance / width);
    }
    s->x = s->a + share * (s->b - s->a);
    if (!((s->a < s->x && s->x < s->b) || (s->b < s->x && s->x < s->a))) s->x = s->a + 0.5 * (s->b - s->a);
    return 1;
}
