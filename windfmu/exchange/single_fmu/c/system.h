/* The FMI 2.0 co-simulation interface around a system, whose tables come before this file. */

#include "members.h"

#define RUNNING (INITIALISING | STEPPING | TERMINATED)
#define ANY_PHASE (INSTANTIATED | RUNNING | FAILED)
#define EXPECT(phases) \
    Instance *m = c;   \
    if (!m || !(m->core.phase & (phases))) return refuse(m, "%s is out of order", __func__)

static int countable(double time) { return fabs(time) * TICKS_PER_SECOND < 0x1p62; }

void fmi2FreeInstance(fmi2Component c) {
    Instance *m = c;
    if (!m) return;
    free_members(m);
    EACH_MEMBER(i) unload(&m->members[i]);
    free(m);
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
    Instance *m = calloc(1, sizeof(Instance) + (name ? strlen(name) : 0) + 1);
    if (!m) return NULL;
    if (name) strcpy(m->name, name);
    if (callbacks) memcpy(&m->callbacks, callbacks, sizeof *callbacks);
    m->logging = logging;
    fmi2Status status = type != fmi2CoSimulation ? refuse(m, "this FMU offers co-simulation only")
                      : !guid || strcmp(guid, MODEL_GUID) ? refuse(m, "the GUID must be %s", MODEL_GUID)
                      : !resources ? refuse(m, "this FMU needs the location of its resources") : fmi2OK;
    EACH_MEMBER(i) if (!status) status = load(m, i, resources);
    if (!status && !assemble(m)) return m;
    fmi2FreeInstance(m);
    return NULL;
}

fmi2Status fmi2Reset(fmi2Component c) {
    EXPECT(ANY_PHASE);
    free_members(m);
    return assemble(m);
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop) {
    EXPECT(INSTANTIATED);
    if (!countable(start)) return refuse(m, "the start time %g is out of range", start);
    m->core.time = start;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    EXPECT(INSTANTIATED);
    Core *core = &m->core;
    const int64_t start = core->origin = llround(core->time * TICKS_PER_SECOND);
    core->board = (Board){.now = start, .next_row = INT64_MAX, .row_limit = 1}; /* it writes no row */
    for (int i = 0; i < GROUP_COUNT; i++)
        core->groups[i] = (Group){.period = PERIODS[i], .at = start, .next = start + PERIODS[i], .due = 1};
    core->phase = INITIALISING;
    core->unsettled = 1;
    if (apply_starts(m, 0)) return fmi2Error;
    const double time = (double)start / TICKS_PER_SECOND;
    EACH_MEMBER(i)
        if (FAILS(i, SETUP, SetupExperiment, SELF(i), fmi2False, 0, time, fmi2False, 0) ||
            FAILS(i, ENTER, EnterInitializationMode, SELF(i)))
            return fmi2Error;
    return apply_starts(m, 1);
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    EXPECT(INITIALISING);
    if (settle(m)) return fmi2Error;
    EACH_MEMBER(i) if (FAILS(i, EXIT, ExitInitializationMode, SELF(i))) return fmi2Error;
    m->core.phase = STEPPING;
    m->core.unsettled = 1;
    return apply_events(m) ? fmi2Error : settle(m);
}

/* The system keeps its own steps. Where the caller stops between two, it takes a short one if it can. */
fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real length, fmi2Boolean no_rollback) {
    EXPECT(STEPPING);
    Core *core = &m->core;
    if (!(length > 0 && countable(time + length)))
        return refuse(m, "the step must be above 0 and in range, not %g", length);
    if (!(fabs(time - core->time) <= 1e-3 * length + 1e-9 * fabs(core->time)))
        return refuse(m, "a step starts at %.17g, but the system is at %.17g", time, core->time);
    core->time = time + length;
    const int64_t until = llround(core->time * TICKS_PER_SECOND);
    /* A caller that adds up its steps drifts by rounding, so what is near a step or an event is on it. */
    const double slack = 1e-3 * fmin(length * TICKS_PER_SECOND, (double)PERIODS[0]);
    if (core->events_done < EVENT_COUNT && llabs(EVENTS[core->events_done].tick - until) <= slack)
        return run_until(m, EVENTS[core->events_done].tick, 0);
    for (int i = 0; i < GROUP_COUNT; i++) {
        const int64_t steps = (until - core->origin + PERIODS[i] / 2) / PERIODS[i];
        const int64_t nearest = core->origin + steps * PERIODS[i];
        if (llabs(nearest - until) <= slack) return run_until(m, nearest, 0);
    }
    return run_until(m, until, STEPS_VARY);
}

fmi2Status fmi2Terminate(fmi2Component c) {
    EXPECT(STEPPING);
    if (settle(m) || carry_out(m, TO_RECORD)) return fmi2Error; /* members take no input after this */
    m->core.recorded = 1;
    m->core.phase = TERMINATED;
    EACH_MEMBER(i) if (FAILS(i, TERMINATE, Terminate, SELF(i))) return fmi2Error;
    return fmi2OK;
}

static const Shown *find(const Instance *m, fmi2ValueReference reference, Kind kind) {
    if (reference < SHOWN_COUNT && SHOWN[reference].kind == kind) return &SHOWN[reference];
    refuse(m, "no variable of that type has the value reference %u", reference);
    return NULL;
}

static fmi2Status get(Instance *m, const Shown *variable, double *value) {
    Core *core = &m->core;
    if (!variable) return fmi2Error;
    if (variable->role == OUTPUT) {
        if (!(core->phase & RUNNING)) return refuse(m, "%s has no value now", variable->name);
        if (settle(m) || (!core->recorded && carry_out(m, TO_RECORD))) return fmi2Error;
        core->recorded = 1;
    }
    *value = (variable->role == OUTPUT ? core->values : core->given)[variable->place];
    return fmi2OK;
}

static fmi2Status set(Instance *m, const Shown *variable, double value) {
    if (!variable) return fmi2Error;
    if (variable->role == OUTPUT) return refuse(m, "%s is an output, and cannot be set", variable->name);
    double *given = &m->core.given[variable->place];
    if (value == *given) return fmi2OK;
    if (variable->role == PARAMETER && m->core.phase == STEPPING)
        return refuse(m, "%s is fixed after initialisation", variable->name);
    if (!(value >= variable->lowest && value <= variable->highest))
        return refuse(m, "%s must be %s, not %g", variable->name, variable->limits, value);
    *given = value;
    return m->core.phase == INSTANTIATED ? fmi2OK : apply(m, &STARTS[variable->place], value);
}

#define ACCESSORS(Type, kind, stored)                                                              \
    fmi2Status fmi2Get##Type(fmi2Component c, const fmi2ValueReference references[], size_t count, \
                             fmi2##Type values[]) {                                                \
        EXPECT(ANY_PHASE);                                                                         \
        double x = 0;                                                                              \
        for (size_t i = 0; i < count; values[i++] = (fmi2##Type)x)                                 \
            if (get(m, find(m, references[i], kind), &x)) return fmi2Error;                        \
        return fmi2OK;                                                                             \
    }                                                                                              \
    fmi2Status fmi2Set##Type(fmi2Component c, const fmi2ValueReference references[], size_t count, \
                             const fmi2##Type values[]) {                                          \
        EXPECT(INSTANTIATED | INITIALISING | STEPPING);                                            \
        for (size_t i = 0; i < count; i++)                                                         \
            if (set(m, find(m, references[i], kind), stored)) return fmi2Error;                    \
        return fmi2OK;                                                                             \
    }

ACCESSORS(Real, REAL, values[i])
ACCESSORS(Integer, INTEGER, values[i])
ACCESSORS(Boolean, BOOLEAN, values[i] != 0)

#include "saving.h"

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    EXPECT(ANY_PHASE);
    *value = (double)m->core.board.now / TICKS_PER_SECOND;
    return kind == fmi2LastSuccessfulTime ? fmi2OK : fmi2Discard;
}

#include "fixed.h"
