/* FMI 2.0, both kinds: a clock x, and a corner of the standard that the GUID names.
 * References: 0 count, 1 x, 2 the rate of x. */

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define API __attribute__((visibility("default")))
#define IS(name) (!strcmp(m->corner, name))
enum { OK, DISCARD = 2, ERROR, PENDING = 5 };
typedef struct { char corner[32]; double time, x, count, next, goal; int entered, up, refused, polls; } Model;
typedef struct { int again, ends, nominals, values, timed; double next; } EventInfo;

static double carrier(Model *m) { return IS("carrier") ? sin(2 * M_PI * m->time + 1) : 1; }

API Model *fmi2Instantiate(char *name, int type, char *guid) {
    Model *m = calloc(1, sizeof *m);
    return strncpy(m->corner, guid, sizeof m->corner - 1), m->up = 1, m;
}
API void fmi2FreeInstance(Model *m) { free(m); }
API int fmi2SetupExperiment(void) { return OK; }
API int fmi2EnterInitializationMode(void) { return OK; }
API int fmi2ExitInitializationMode(void) { return OK; }
API int fmi2SetReal(void) { return OK; }
API int fmi2GetReal(Model *m, unsigned *r, size_t n, double *v) {
    while (n--) v[n] = (double[]){m->count, m->x, 1}[r[n]];
    return m->polls ? ERROR : OK;
}

API int fmi2SetTime(Model *m, double time) { return m->time = time, OK; }
API int fmi2SetContinuousStates(Model *m, double *v) { return m->x = *v, OK; }
API int fmi2GetContinuousStates(Model *m, double *v) { return *v = m->x, OK; }
API int fmi2GetEventIndicators(Model *m, double *v) { return *v = carrier(m), OK; }
API int fmi2CompletedIntegratorStep(Model *m, int final, int *event, int *ends) { return *event = *ends = 0; }
API int fmi2EnterEventMode(Model *m) { return m->entered = 1, OK; }
API int fmi2EnterContinuousTimeMode(Model *m) { return m->entered = 0, OK; }
API int fmi2GetDerivatives(Model *m, double *v) {
    *v = 1;
    if (m->time <= 0.5 || m->refused++) return OK;
    return IS("error") ? ERROR : IS("discard") ? DISCARD : OK;
}

/* "samples" counts at 0, 0.1...; "pairs" twice at each of these; "standing" never moves on from 0. */
API int fmi2NewDiscreteStates(Model *m, EventInfo *info) {
    const int counts = IS("samples") || IS("pairs");
    if (counts && m->entered && m->time >= m->next - 1e-12) m->next = 0.1 * floor(++m->count / (1 + IS("pairs")));
    if ((carrier(m) > 0) != m->up) m->up ^= 1, m->count++;
    *info = (EventInfo){.timed = counts || IS("standing"), .next = m->next};
    return OK;
}

/* A step is done at the third question. "mute" gives no answer, and "fails" fails after 0.5 s. */
API int fmi2DoStep(Model *m, double time, double length) { return m->goal = time + length, m->polls = 3, PENDING; }
API int fmi2GetStatus(Model *m, int kind, int *status) {
    if (kind || IS("mute")) return DISCARD;
    if (--m->polls) return *status = PENDING, OK;
    m->x = m->goal, *status = IS("fails") && m->x > 0.55 ? ERROR : OK;
    return OK;
}
