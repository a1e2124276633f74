/* Runs a system, whose tables come before this file. */

#include "members.h"

#define LATEST_TIME (0x1p62 / TICKS_PER_SECOND)

static fmi2Status on_instantiate(Instance *m, const char *resources) {
    if (!resources) return refuse(m, "this FMU needs the location of its resources");
    EACH_MEMBER(i) if (load(m, i, resources)) return fmi2Error;
    return fmi2OK;
}

static void on_free(Instance *m) {
    free_members(m);
    EACH_MEMBER(i) unload(&m->members[i]);
}

static double on_time(const Instance *m) { return m->core.time; }
static void on_start_time(Instance *m, double time) { m->core.time = time; }
static void on_tolerance(Instance *m, double tolerance) {} /* each member keeps the scenario's */

static fmi2Status on_enter(Instance *m) {
    Core *core = &m->core;
    const int64_t start = core->origin = llround(core->time * TICKS_PER_SECOND);
    core->position = (RunPosition){.now = start, .next_row = INT64_MAX, .row_limit = 1}; /* it writes no row */
    for (int i = 0; i < GROUP_COUNT; i++)
        core->groups[i] = (StepGroup){.period = PERIODS[i], .at = start, .next = start + PERIODS[i], .due = 1};
    core->unsettled = 1;
    const int stops = m->head.has_stop && fabs(m->head.stop) < LATEST_TIME;
    const int64_t stop = m->machine.stop = stops ? llround(m->head.stop * TICKS_PER_SECOND) : INT64_MAX;
    EACH_MEMBER(i)
        if (FAILS(i, SETUP, SetupExperiment, SELF(i), MEMBERS[i].tolerance > 0, MEMBERS[i].tolerance,
                  (double)start / TICKS_PER_SECOND, stops, (double)stop / TICKS_PER_SECOND))
            return fmi2Error;
    if (apply_starts(m, 0)) return fmi2Error;
    EACH_MEMBER(i) if (FAILS(i, ENTER, EnterInitializationMode, SELF(i))) return fmi2Error;
    return apply_starts(m, 1);
}

static fmi2Status on_leave(Instance *m) {
    if (settle(m)) return fmi2Error;
    EACH_MEMBER(i) if (FAILS(i, EXIT, ExitInitializationMode, SELF(i))) return fmi2Error;
    m->head.phase = STEPPING;
    m->core.unsettled = 1;
    return apply_events(m) ? fmi2Error : settle(m);
}

/* The system keeps its own steps. Where the caller stops between two, it takes a short one if it can. */
static fmi2Status on_step(Instance *m, double time, double length) {
    Core *core = &m->core;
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

static fmi2Status on_terminate(Instance *m) {
    if (settle(m) || carry_out(m, TO_RECORD)) return fmi2Error; /* members take no input after this */
    m->core.recorded = 1;
    EACH_MEMBER(i) if (FAILS(i, TERMINATE, Terminate, SELF(i))) return fmi2Error;
    return fmi2OK;
}

static const Variable *on_find(fmi2ValueReference reference) {
    return reference < SHOWN_COUNT ? &SHOWN[reference] : NULL;
}

static double on_given(const Instance *m, const Variable *variable) { return m->core.given[variable->slot]; }

static fmi2Status on_get(Instance *m, const Variable *variable, double *value) {
    Core *core = &m->core;
    if (variable->causality == OUTPUT) {
        if (!(m->head.phase & RUNNING)) return refuse(m, "%s has no value now", variable->name);
        if (settle(m) || (!core->recorded && carry_out(m, TO_RECORD))) return fmi2Error;
        core->recorded = 1;
    }
    *value = (variable->causality == OUTPUT ? core->values : core->given)[variable->slot];
    return fmi2OK;
}

static int on_late_parameter(Instance *m) { return 0; }

static fmi2Status on_set(Instance *m, const Variable *variable, double value) {
    m->core.given[variable->slot] = value;
    return m->head.phase == INSTANTIATED ? fmi2OK : apply(m, &STARTS[variable->slot], value);
}

#include "saving.h"
#include "calls.h"
