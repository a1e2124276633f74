/* A partner's FMU, in FMI 2.0 and 3.0 at once. It leaves out the functions that it does not need.
 * For the type numbered t, reference 10 t is an input, 10 t + 1 a parameter, and 10 t + 2 an output:
 * their sum (for Booleans, whether they differ; for strings, the two joined).
 * Reference 3 integrates the real input, and reference 4 sets a fault for doStep. */

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define API __attribute__((visibility("default")))
enum { INTEGRAL = 3, FAULT = 4, CRASH = 1, HANG = 2, END = 3 };

typedef struct { long double values[200]; char texts[3][256]; } Echo;

static long double value(Echo *e, unsigned r) {
    return r % 10 == 2 ? e->values[r - 2] + e->values[r - 1] : e->values[r];
}

#define ACCESS(version, Name, type, read)                                                   \
    API int fmi##version##Get##Name(Echo *e, const unsigned *r, size_t n, type *v) {       \
        for (size_t i = 0; i < n; i++) v[i] = (type)(read);                                 \
        return 0;                                                                           \
    }                                                                                       \
    API int fmi##version##Set##Name(Echo *e, const unsigned *r, size_t n, const type *v) { \
        for (size_t i = 0; i < n; i++) e->values[r[i]] = v[i];                              \
        return 0;                                                                           \
    }
#define NUMBER(version, Name, type) ACCESS(version, Name, type, value(e, r[i]))

NUMBER(2, Real, double) NUMBER(2, Integer, int) ACCESS(2, Boolean, int, value(e, r[i]) == 1 ? -1 : 0)
NUMBER(3, Float64, double) NUMBER(3, Float32, float) ACCESS(3, Boolean, bool, value(e, r[i]) == 1)
NUMBER(3, Int8, int8_t) NUMBER(3, UInt8, uint8_t) NUMBER(3, Int16, int16_t) NUMBER(3, UInt16, uint16_t)
NUMBER(3, Int32, int32_t) NUMBER(3, UInt32, uint32_t) NUMBER(3, Int64, int64_t) NUMBER(3, UInt64, uint64_t)

#define COMMON(version)                                                                        \
    API int fmi##version##GetString(Echo *e, const unsigned *r, size_t n, const char **v) {   \
        snprintf(e->texts[2], 256, "%.120s%.120s", e->texts[0], e->texts[1]);                  \
        for (size_t i = 0; i < n; i++) v[i] = *e->texts[r[i] % 10] ? e->texts[r[i] % 10] : 0;  \
        return 0;                                                                              \
    }                                                                                          \
    API int fmi##version##SetString(Echo *e, const unsigned *r, size_t n, const char **v) {   \
        for (size_t i = 0; i < n; i++) snprintf(e->texts[r[i] % 10], 256, "%s", v[i]);         \
        return 0;                                                                              \
    }                                                                                          \
    API int fmi##version##EnterInitializationMode(void) { return 0; }                          \
    API int fmi##version##ExitInitializationMode(void) { return 0; }                           \
    API int fmi##version##Terminate(void) { return 0; }                                        \
    API void fmi##version##FreeInstance(Echo *e) { free(e); }

COMMON(2) COMMON(3)
API void *fmi2Instantiate(void) { return calloc(1, sizeof(Echo)); }
API void *fmi3InstantiateCoSimulation(void) { return calloc(1, sizeof(Echo)); }
API int fmi2GetBooleanStatus(Echo *e, int kind, int *ended) { return *ended = e->values[FAULT] == END, 0; }
API int fmi2SetupExperiment(void) { return 0; }

API int fmi2DoStep(Echo *e, double time, double length) {
    volatile int fault = e->values[FAULT];
    if (fault == CRASH) abort();
    while (fault == HANG) {}
    e->values[INTEGRAL] += e->values[0] * length;
    return fault == END ? 2 : 0;
}

API int fmi3DoStep(Echo *e, double time, double length, bool unused, bool *event, bool *end,
                   bool *early, double *reached) {
    *event = *early = false, *reached = time + length, *end = fmi2DoStep(e, time, length);
    return 0;
}
