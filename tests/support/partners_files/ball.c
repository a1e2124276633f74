/* Model exchange of FMI 2.0 and 3.0: a ball that bounces without loss, a lag, and a clock that ticks.
 * References: 0 height, 1 velocity, 2 lag, 3 u, 4 ticks, 5 bounces, 6 rate (tunable), 7 period,
 * 8 whether u is above 1, 9 the bounces after which it ends, 10 whether the lag chatters round 0.5. */

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define API __attribute__((visibility("default")))
enum { HEIGHT, VELOCITY, LAG, U, TICKS, BOUNCES, RATE, PERIOD, HIGH, MOST, CHATTERS };
typedef struct { double r[11], time, next; int continuous, over; } Model;

static Model *made(void) {
    const Model start = {{[HEIGHT] = 5, [RATE] = 1, [PERIOD] = 0.1, [MOST] = 1e9}};
    return memcpy(malloc(sizeof start), &start, sizeof start);
}

static int update(Model *m, bool *ends, double *next) {
    double *r = m->r;
    if (r[HEIGHT] <= 0 && r[VELOCITY] < 0) r[HEIGHT] = 1e-300, r[VELOCITY] *= -1, r[BOUNCES]++;
    if (!m->next) m->next = r[PERIOD];
    if (m->time >= m->next) r[TICKS]++, m->next += r[PERIOD];
    r[HIGH] = r[U] > 1, m->over = r[LAG] > 0.5;
    *ends = r[BOUNCES] >= r[MOST], *next = m->next;
    return m->continuous ? 3 : 0;
}

static int rates(Model *m, double *v) {
    v[0] = m->r[VELOCITY], v[1] = -10;
    v[2] = m->r[CHATTERS] ? 1 - 2 * m->over : m->r[RATE] * (m->r[U] - m->r[LAG]);
    return m->time > m->next ? 3 : 0; /* a time event was overrun */
}

#define COMMON(fmi, Real, State, Deserialize)                                                             \
    API int fmi##EnterInitializationMode(void) { return 0; }                                              \
    API int fmi##ExitInitializationMode(void) { return 0; }                                               \
    API void fmi##FreeInstance(Model *m) { free(m); }                                                     \
    API int fmi##EnterEventMode(Model *m) { return m->continuous-- ? 0 : 3; }                             \
    API int fmi##EnterContinuousTimeMode(Model *m) { return m->continuous++ ? 3 : 0; }                    \
    API int fmi##SetTime(Model *m, double time) { return m->time = time, 0; }                             \
    API int fmi##SetContinuousStates(Model *m, double *v) { return memcpy(m->r, v, 24), 0; }              \
    API int fmi##GetContinuousStates(Model *m, double *v) { return memcpy(v, m->r, 24), 0; }              \
    API int fmi##GetEventIndicators(Model *m, double *v) { return v[0] = m->r[0], v[1] = m->r[LAG] - 0.5, 0; } \
    API int fmi##Get##Real(Model *m, unsigned *r, size_t n, double *v) { while (n--) v[n] = m->r[r[n]]; return 0; } \
    API int fmi##Set##Real(Model *m, unsigned *r, size_t n, double *v) {                                  \
        while (n--) m->r[r[n]] = v[n];                                                                    \
        return m->continuous && *r == RATE ? 3 : 0;                                                       \
    }                                                                                                     \
    API int fmi##GetFMU##State(Model *m, void **s) { return *s = memcpy(made(), m, sizeof *m), 0; }       \
    API int fmi##SetFMU##State(Model *m, Model *s) { return *m = *s, 0; }                                 \
    API int fmi##FreeFMU##State(Model *m, void **s) { return free(*s), 0; }                               \
    API int fmi##SerializedFMU##State##Size(Model *m, void *s, size_t *n) { return *n = sizeof *m, 0; }   \
    API int fmi##SerializeFMU##State(Model *m, void *s, char *to) { return memcpy(to, s, sizeof *m), 0; } \
    API int fmi##Deserialize##FMU##State(Model *m, char *from, size_t n, void **s) { return *s = memcpy(made(), from, n), 0; }

COMMON(fmi2, Real, state, DeSerialize)
COMMON(fmi3, Float64, State, Deserialize)
API Model *fmi2Instantiate(char *name, int type) { return type ? NULL : made(); }
API Model *fmi3InstantiateModelExchange(void) { return made(); }
API int fmi2SetupExperiment(void) { return 0; }
API int fmi2GetDerivatives(Model *m, double *v) { return rates(m, v); }
API int fmi3GetContinuousStateDerivatives(Model *m, double *v) { return rates(m, v); }
API int fmi2CompletedIntegratorStep(Model *m, int final, int *event, int *ends) { return *event = *ends = 0; }
API int fmi2GetNominalsOfContinuousStates(Model *m, double *v) { return v[0] = v[1] = v[2] = 1, 0; }

typedef struct { int again, ends, nominals, values, timed; double next; } EventInfo;
API int fmi2NewDiscreteStates(Model *m, EventInfo *info) {
    *info = (EventInfo){.values = 1, .timed = 1};
    return update(m, (bool *)&info->ends, &info->next);
}
API int fmi3UpdateDiscreteStates(Model *m, bool *again, bool *ends, bool *nominals, bool *values, bool *timed, double *next) {
    *again = *nominals = false, *values = *timed = true;
    return update(m, ends, next);
}
