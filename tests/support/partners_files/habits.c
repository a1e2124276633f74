/* y = k u + x, where x grows by 1 a second, as co-simulation of FMI 1.0 and 2.0. The GUID names a
 * habit of some exporter. References: 0 u, 1 y, 2 k, 3 x, 4 the tolerance seen, 5 the stop seen,
 * 6 x at the last good step, 7 how much work a step is, 8 the result of that work. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define API __attribute__((visibility("default")))
#define HAS(name) !strcmp(m->habit, name)
#define SAY(status, ...) m->calls.logger(m->old ? m : m->calls.environment, "m", status, "all", __VA_ARGS__)

typedef void Logger(void *, const char *, int, const char *, const char *, ...);
typedef struct { Logger *logger; void *allocate, *release, *finished; } OldCalls;
typedef struct { Logger *logger; void *allocate, *release, *finished, *environment; } Calls;
typedef struct { double r[9], time; int logging, old, started, was_set; char habit[32]; Calls calls; } Model;

static Model only;
static int states; /* those that fmi2GetFMUstate has made and that are not yet freed */
#ifdef HELPER
double helper(void);
#endif

API Model *fmi2Instantiate(const char *name, int type, const char *guid, const char *resources,
                           const Calls *calls, int visible, int logging) {
    Model *m = strcmp(guid, "globals") ? malloc(sizeof *m) : &only;
    *m = (Model){.r[2] = 2, .logging = logging, .calls = *calls};
    snprintf(m->habit, sizeof m->habit, "%s", guid);
#ifdef HELPER
    m->r[3] = helper();
#endif
    char path[999];
    snprintf(path, sizeof path, "%s/tool.sh", resources + strlen("file://"));
    if (HAS("runs_program") && access(path, X_OK)) return free(m), NULL;
    return m;
}

API int fmi2SetupExperiment(Model *m, int has_tolerance, double tolerance, double start, int has_stop, double stop) {
    m->time = start, m->r[4] = has_tolerance ? tolerance : -1, m->r[5] = has_stop ? stop : -1;
    if (HAS("defaults_in_setup")) m->r[2] = 2;
    return HAS("needs_stop") && !has_stop ? 3 : 0;
}

API int fmi2DoStep(Model *m, double time, double length, int final) {
    if (time + length > m->r[5]) return SAY(3, "past the stop"), 3;
    if (HAS("repeats_step")) final ? (m->r[6] = m->r[3]) : (m->r[3] = m->r[6]);
    if (HAS("chatty") && m->logging) SAY(0, "stepping"), m->r[6]++;
    if (HAS("old_warning") && time == 0) SAY(1, "a bit warm");
    for (long i = 0; i < m->r[7]; i++) m->r[8] = 0.999 * m->r[8] + 1e-3 * sin(m->r[0] + m->r[8] + time);
    m->r[3] = HAS("unstable") ? 1 - 30 * m->r[3] : m->r[3] + length;
    m->time = time + length, m->was_set = 0;
    if (m->time < 0.5) return 0;
    if (HAS("crashes")) abort();
    if (HAS("ends")) m->r[3] = m->time = 0.5;
    if (HAS("quiet_error") && m->logging) SAY(3, "tank level below zero");
    if (HAS("names_by_number")) SAY(3, "#r1# = %g is over its limit", m->r[3]);
    if (HAS("quiet_error") || HAS("names_by_number") || HAS("old_warning")) return 3;
    return HAS("ends") || HAS("discards") ? 2 : 0;
}

API int fmi2GetReal(Model *m, const unsigned *r, size_t n, double *v) {
    if (m->old && !m->started) return 3;
    if (HAS("strict") && m->started && m->was_set) return SAY(3, "a get after a set"), 3;
    m->r[1] = m->r[2] * m->r[0] + m->r[3];
    if (HAS("nan_output")) m->r[4] = NAN;
    if (HAS("counts_states")) m->r[4] = states;
    while (n--) v[n] = m->r[r[n]];
    return 0;
}

API int fmi2SetReal(Model *m, const unsigned *r, size_t n, const double *v) {
    if (HAS("ends") && m->time >= 0.5) return SAY(3, "a set after the end"), 3;
    while (n--) m->r[r[n]] = v[n];
    return m->was_set = 1, 0;
}

API int fmi2Terminate(Model *m) {
    if (HAS("crashes_at_end")) abort();
    return HAS("bad_end") ? SAY(3, "cannot write the log"), 3 : 0;
}

API int fmi2EnterInitializationMode(Model *m) { return 0; }
API int fmi2ExitInitializationMode(Model *m) { return m->started = 1, m->was_set = 0; }
API void fmi2FreeInstance(Model *m) { if (m != &only) free(m); }
API int fmi2SetDebugLogging(Model *m, int on) { return m->logging = on, 0; }
API int fmi2GetBooleanStatus(Model *m, int kind, int *v) { return *v = HAS("ends"), 0; }
API int fmi2GetRealStatus(Model *m, int kind, double *v) { return *v = m->time, 0; }

enum { SAVED = 10 * sizeof(double) };
API int fmi2GetFMUstate(Model *m, void **state) { return states++, *state = memcpy(malloc(SAVED), m, SAVED), 0; }
API int fmi2SetFMUstate(Model *m, void *state) { return memcpy(m, state, SAVED), 0; }
API int fmi2FreeFMUstate(Model *m, void **state) { return states--, free(*state), 0; }
API int fmi2SerializedFMUstateSize(Model *m, void *state, size_t *size) { return *size = SAVED, 0; }
API int fmi2SerializeFMUstate(Model *m, void *state, char *bytes) { return memcpy(bytes, state, SAVED), 0; }
API int fmi2DeSerializeFMUstate(Model *m, char *bytes, size_t size, void **state) { return *state = memcpy(malloc(SAVED), bytes, SAVED), 0; }

API Model *tiny_fmiInstantiateSlave(const char *name, const char *guid, const char *location, const char *mime,
                                    double timeout, char visible, char interactive, OldCalls calls, char logging) {
    Model *m = fmi2Instantiate(name, 1, guid, location, &(Calls){calls.logger}, 0, logging);
    return m->old = 1, m;
}
API int tiny_fmiInitializeSlave(Model *m, double start, char has_stop, double stop) {
    return m->started++ ? 3 : fmi2SetupExperiment(m, 0, 0, start, has_stop, stop);
}
API int tiny_fmiDoStep(Model *m, double time, double length, char is_new) { return is_new ? fmi2DoStep(m, time, length, 1) : 3; }
API int tiny_fmiGetReal(Model *m, const unsigned *r, size_t n, double *v) { return fmi2GetReal(m, r, n, v); }
API int tiny_fmiSetReal(Model *m, const unsigned *r, size_t n, const double *v) { return fmi2SetReal(m, r, n, v); }
API void tiny_fmiFreeSlaveInstance(Model *m) { free(m); }

/* FMI 3.0 with arrays: y = u + [t, 2 t, ...], of the length n. References: 1 y, 2 u, 3 n. */
typedef struct { double time, u[9]; unsigned long long n; int configuring; } Arrays;
API Arrays *fmi3InstantiateCoSimulation(void) { Arrays *a = calloc(1, sizeof *a); return a->n = 2, a; }
API int fmi3EnterConfigurationMode(Arrays *a) { return a->configuring = 1, 0; }
API int fmi3ExitConfigurationMode(Arrays *a) { return a->configuring = 0; }
API int fmi3EnterInitializationMode(void) { return 0; }
API int fmi3ExitInitializationMode(void) { return 0; }
API void fmi3FreeInstance(Arrays *a) { free(a); }
API int fmi3DoStep(Arrays *a, double time, double length) { return a->time = time + length, 0; }
API int fmi3GetUInt64(Arrays *a, void *r, size_t n, unsigned long long *v) { return *v = a->n, 0; }
API int fmi3SetUInt64(Arrays *a, void *r, size_t n, unsigned long long *v) { return a->n = *v, a->configuring ? 0 : 3; }
API int fmi3SetFloat64(Arrays *a, void *r, size_t n, double *v, size_t size) { return memcpy(a->u, v, 8 * size), size == a->n ? 0 : 3; }
API int fmi3GetFloat64(Arrays *a, const unsigned *r, size_t n, double *v, size_t size) {
    for (size_t i = 0; i < size; i++) v[i] = a->u[i % a->n] + (r[i / a->n] == 1) * (i % a->n + 1) * a->time;
    return size == n * a->n ? 0 : 3;
}
