/* Runs a traced model, which includes this file last. It holds no numerics. */

#define LATEST_TIME INFINITY

typedef enum { CURRENT, NEW_STATES, NEW_INPUTS, NEW_PARAMETERS } Staleness;

typedef struct {
    Stamp stamp;
    int states_jumped;
    double v[STORED_SLOTS];
} Saved;

typedef struct {
    Head head;
    Staleness staleness;
    int has_constants, restarts;
    int costly_wanted; /* whether a costly output has been read; until then none is worked out */
    int states_jumped; /* in model exchange, since fmi2NewDiscreteStates last said so */
    Data data;
    double v[ALL_SLOTS];
} Instance;

/* Whether the states still have to be worked out from the parameters and inputs. */
static inline int starting(const Instance *m) { return m->head.phase < STEPPING || m->restarts; }

static inline void outdate(Instance *m, Staleness staleness) {
    if (m->staleness < staleness) m->staleness = staleness;
}

/* The twin of unmet_message in component/instance.py. */
static UNOPTIMISED fmi2Status refuse_unmet(Instance *m, double unmet) {
    char begun[1024] = "";
    const char *rest = REQUIREMENTS[(int)unmet], *braces;
    double fraction = unmet - (int)unmet;
    while (fraction > 0 && (braces = strstr(rest, "{}"))) {
        const int number = (int)(fraction * NAMING_BASE);
        const size_t used = strlen(begun);
        snprintf(begun + used, sizeof begun - used, "%.*s%d", (int)(braces - rest), rest, number);
        fraction = fraction * NAMING_BASE - number;
        rest = braces + 2;
    }
    return refuse(m, "%s%s", begun, rest);
}

static UNOPTIMISED fmi2Status prepare_parameters(Instance *m) {
    m->has_constants = 0;
    model_parameters(m->v, &m->data);
    model_check(m->v, &m->data);
    const double unmet = m->v[UNMET_SLOT];
    return unmet < 0 ? fmi2OK : refuse_unmet(m, unmet);
}

static inline fmi2Status prepare(Instance *m) {
    if (m->staleness == NEW_PARAMETERS && prepare_parameters(m)) return fmi2Error;
    if (m->staleness >= NEW_INPUTS) model_inputs(m->v, &m->data);
    return fmi2OK;
}

static UNOPTIMISED fmi2Status prepare_exchange(Instance *m) {
    if (m->staleness == NEW_PARAMETERS || (m->staleness && m->head.phase < STEPPING)) {
        if (prepare(m)) return fmi2Error;
        if (starting(m)) model_start(m->v, &m->data), m->restarts = 0;
        m->staleness = NEW_STATES;
    }
    if (!m->has_constants) model_constants(m->v, &m->data), m->has_constants = 1;
    return fmi2OK;
}

static fmi2Status refresh(Instance *m) {
    if (prepare(m)) return fmi2Error;
    if (starting(m)) model_start(m->v, &m->data), m->restarts = 0;
    if (HAS_COSTLY_OUTPUTS && !m->costly_wanted && !m->head.exchange) model_cheap_outputs(m->v, &m->data);
    else model_outputs(m->v, &m->data);
    m->staleness = CURRENT;
    if (m->head.exchange && !prepare_exchange(m)) {
        model_shown(m->v, &m->data);
        if (m->head.phase == STEPPING) model_held_outputs(m->v, &m->data);
    }
    return fmi2OK;
}

static fmi2Status on_instantiate(Instance *m, const char *resources) {
    if (!DATA_SIZE || read_data(resources, DATA_SIZE, &m->data)) return fmi2OK;
    return refuse(m, "cannot read data.f64 at %s", resources ? resources : "a missing location");
}

static fmi2Status on_reset(Instance *m) {
    memset(m->v, 0, sizeof m->v);
    memcpy(m->v, DEFAULTS, sizeof DEFAULTS);
    m->states_jumped = 0;
    m->staleness = NEW_PARAMETERS;
    return fmi2OK;
}

static void on_free(Instance *m) { free(m->data.values); }
static double on_time(const Instance *m) { return m->v[TIME]; }
static void on_start_time(Instance *m, double time) { m->v[TIME] = time, outdate(m, NEW_STATES); }

/* In model exchange the tolerance is that of the importer's solver, and no concern of the model. */
static void on_tolerance(Instance *m, double tolerance) {
    if (m->head.exchange) return;
    m->v[TOLERANCE] = minimum(maximum(tolerance, TIGHTEST_TOLERANCE), LOOSEST_TOLERANCE);
    outdate(m, NEW_PARAMETERS);
}

static fmi2Status on_enter(Instance *m) { return fmi2OK; }
static fmi2Status on_leave(Instance *m) { return refresh(m); }
static fmi2Status on_terminate(Instance *m) { return fmi2OK; }

static inline fmi2Status on_step(Instance *m, double time, double length) {
    double *v = m->v;
    if (prepare(m)) return fmi2Error;
    m->staleness = NEW_STATES;
    v[TIME] = v[BEGIN] = time;
    v[LENGTH] = length;
    v[DONE] = v[ATTEMPTS] = 0;
    do {
        model_substep(v, &m->data);
        if (v[STUCK]) return refuse(m, "%s", COMPLAINTS[(int)v[STUCK] - 1]);
    } while (v[DONE] < length);
    return fmi2OK;
}

static inline const Variable *on_find(fmi2ValueReference reference) {
    for (unsigned i = reference; VARIABLES[i % BUCKETS].name; i++)
        if (VARIABLES[i % BUCKETS].reference == reference) return &VARIABLES[i % BUCKETS];
    return NULL;
}

static inline double on_given(const Instance *m, const Variable *variable) { return m->v[variable->slot]; }

static inline fmi2Status on_get(Instance *m, const Variable *variable, double *value) {
    if (HAS_COSTLY_OUTPUTS && !m->costly_wanted && variable->causality == COSTLY_OUTPUT)
        m->costly_wanted = 1, outdate(m, NEW_STATES);
    const Causality first_stale = starting(m) ? STATE : OUTPUT;
    if (m->staleness && variable->causality >= first_stale && refresh(m)) return fmi2Error;
    if (variable->causality == DERIVATIVE && !prepare_exchange(m)) model_derivatives(m->v, &m->data);
    *value = m->v[variable->slot];
    return fmi2OK;
}

/* OpenModelica sets an imported FMU's parameters after its initialisation. It then starts again. */
static int on_late_parameter(Instance *m) {
    m->restarts = m->head.exchange && m->v[TIME] == m->v[ORIGIN];
    m->states_jumped |= m->restarts && STATE_COUNT > 0;
    return m->restarts;
}

/* Whether a variable is a continuous state that is now in the hands of the importer's solver. */
static int importer_integrates(const Instance *m, const Variable *variable) {
    if (!m->head.exchange || m->head.phase < STEPPING) return 0;
    for (int i = 0; i < STATE_COUNT; i++)
        if (STATES[i] == variable->slot) return 1;
    return 0;
}

/* As fmi2SetContinuousStates does, it takes a value beyond the state's bounds, which a solver may try. */
static UNOPTIMISED fmi2Status on_set_state(Instance *m, const Variable *variable, double value) {
    if (!isfinite(value)) return refuse(m, "%s must be finite, not %g", variable->name, value);
    if (prepare_exchange(m)) return fmi2Error;
    m->v[variable->slot] = value;
    outdate(m, NEW_STATES);
    return fmi2OK;
}

static inline fmi2Status on_set(Instance *m, const Variable *variable, double value) {
    m->v[variable->slot] = value;
    outdate(m, variable->causality == INPUT ? NEW_INPUTS : NEW_PARAMETERS);
    return fmi2OK;
}

/* The change of each slot, for a directional derivative. */
static double *on_no_changes(Instance *m) { return memset(m->v + TANGENTS, 0, TANGENTS * sizeof(double)); }

static fmi2Status on_changes(Instance *m) {
    if (prepare_exchange(m)) return fmi2Error;
    if (m->head.phase < STEPPING) model_start_changes(m->v, &m->data);
    model_changes(m->v, &m->data);
    return fmi2OK;
}

static size_t on_size(const Saved *saved) { return sizeof *saved; }

static fmi2Status on_save(Instance *m, Saved **saved) {
    memcpy((*saved)->v, m->v, sizeof (*saved)->v);
    (*saved)->states_jumped = m->states_jumped;
    return fmi2OK;
}

static fmi2Status on_restore(Instance *m, const Saved *saved) {
    memcpy(m->v, saved->v, sizeof saved->v);
    m->states_jumped = saved->states_jumped;
    m->staleness = NEW_PARAMETERS;
    return fmi2OK;
}

#include "calls.h"
#include "exchange.h"
