/* The FMI 2.0 co-simulation interface around a traced model, which includes this file last.
 * It holds no numerics. windfmu/component/instance.py keeps the same rules for the python flavour. */

#include <stdarg.h>

#include "fmi2Functions.h"
#include "resources.h"

typedef enum { INSTANTIATED = 1, INITIALISING = 2, STEPPING = 4, TERMINATED = 8 } Phase;
typedef enum { CURRENT, NEW_STATES, NEW_INPUTS, NEW_PARAMETERS } Staleness;

typedef struct {
    char guid[sizeof MODEL_GUID];
    int phase;
    double v[STORED_SLOTS];
} Snapshot;

typedef struct {
    Phase phase;
    Staleness staleness;
    double v[ALL_SLOTS];
    Data data;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
    char name[];
} Instance;

static fmi2Status refuse(const Instance *m, const char *format, ...) {
    char plain[512], escaped[1024], *end = escaped;
    if (!m || !m->logger) return fmi2Error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(plain, sizeof plain, format, arguments);
    va_end(arguments);
    for (const char *c = plain; *c; c++) { /* the logger reads its message as a format */
        if (*c == '%') *end++ = '%';
        *end++ = *c;
    }
    *end = 0;
    m->logger(m->environment, m->name, fmi2Error, "logStatusError", escaped);
    return fmi2Error;
}

#define EXPECT(phases) \
    Instance *m = c;   \
    if (!m || !(m->phase & (phases))) return refuse(m, "%s is out of order", __func__)
#define ANY_PHASE (INSTANTIATED | INITIALISING | STEPPING | TERMINATED)

static inline void outdate(Instance *m, Staleness staleness) {
    if (m->staleness < staleness) m->staleness = staleness;
}

static fmi2Status prepare_parameters(Instance *m) {
    model_parameters(m->v, &m->data);
    model_check(m->v, &m->data);
    const double unmet = m->v[UNMET_SLOT];
    return unmet < 0 ? fmi2OK : refuse(m, "%s", REQUIREMENTS[(int)unmet]);
}

static inline fmi2Status prepare(Instance *m) {
    if (m->staleness == NEW_PARAMETERS && prepare_parameters(m)) return fmi2Error;
    if (m->staleness >= NEW_INPUTS) model_inputs(m->v, &m->data);
    return fmi2OK;
}

static fmi2Status refresh(Instance *m) {
    if (prepare(m)) return fmi2Error;
    if (m->phase < STEPPING) model_start(m->v, &m->data);
    model_outputs(m->v, &m->data);
    m->staleness = CURRENT;
    return fmi2OK;
}

static inline const Variable *find(const Instance *m, fmi2ValueReference reference, Kind kind) {
    for (unsigned i = reference; VARIABLES[i % BUCKETS].name; i++) {
        const Variable *variable = &VARIABLES[i % BUCKETS];
        if (variable->reference == reference && variable->kind == kind) return variable;
    }
    refuse(m, "no variable of that type has the value reference %u", reference);
    return NULL;
}

static inline fmi2Status get(Instance *m, fmi2ValueReference reference, Kind kind, double *value) {
    const Variable *variable = find(m, reference, kind);
    if (!variable) return fmi2Error;
    const Role first_stale = m->phase < STEPPING ? STATE : COMPUTED;
    if (m->staleness && variable->role >= first_stale && refresh(m)) return fmi2Error;
    *value = m->v[variable->slot];
    return isfinite(*value) ? fmi2OK : refuse(m, "%s is not finite", variable->name);
}

static inline fmi2Status set(Instance *m, fmi2ValueReference reference, Kind kind, double value) {
    const Variable *variable = find(m, reference, kind);
    if (!variable) return fmi2Error;
    if (variable->role >= STATE) return refuse(m, "%s is an output, and cannot be set", variable->name);
    if (value == m->v[variable->slot]) return fmi2OK;
    if (variable->role == PARAMETER && m->phase == STEPPING)
        return refuse(m, "%s is fixed after initialisation", variable->name);
    if (!(value >= variable->lowest && value <= variable->highest))
        return refuse(m, "%s, not %g", variable->rule, value);
    m->v[variable->slot] = value;
    outdate(m, variable->role == PARAMETER ? NEW_PARAMETERS : NEW_INPUTS);
    return fmi2OK;
}

#define ACCESSORS(Type, kind, to_double, from_double)                                               \
    fmi2Status fmi2Get##Type(fmi2Component c, const fmi2ValueReference references[], size_t count,  \
                             fmi2##Type values[]) {                                                 \
        EXPECT(ANY_PHASE);                                                                          \
        for (size_t i = 0; i < count; i++) {                                                        \
            double x;                                                                               \
            if (get(m, references[i], kind, &x)) return fmi2Error;                                  \
            values[i] = from_double;                                                                \
        }                                                                                           \
        return fmi2OK;                                                                              \
    }                                                                                               \
    fmi2Status fmi2Set##Type(fmi2Component c, const fmi2ValueReference references[], size_t count,  \
                             const fmi2##Type values[]) {                                           \
        EXPECT(INSTANTIATED | INITIALISING | STEPPING);                                             \
        for (size_t i = 0; i < count; i++)                                                          \
            if (set(m, references[i], kind, to_double)) return fmi2Error;                           \
        return fmi2OK;                                                                              \
    }

ACCESSORS(Real, REAL, values[i], x)
ACCESSORS(Integer, INTEGER, values[i], (int)maximum(-2147483648.0, minimum(x, 2147483647.0)))
ACCESSORS(Boolean, BOOLEAN, values[i] != 0, x != 0)

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real length, fmi2Boolean no_rollback) {
    EXPECT(STEPPING);
    double *v = m->v;
    if (!(length > 0 && length < INFINITY))
        return refuse(m, "the step must be above 0 and finite, not %g", length);
    if (!(fabs(time - v[TIME]) <= 1e-3 * length + 1e-9 * fabs(v[TIME])))
        return refuse(m, "a step starts at %.17g, but the model is at %.17g", time, v[TIME]);
    if (prepare(m)) return fmi2Error;
    m->staleness = NEW_STATES;
    v[TIME] = v[BEGIN] = time;
    v[LENGTH] = length;
    v[DONE] = v[ATTEMPTS] = 0;
    do {
        model_substep(v, &m->data);
        if (v[STUCK]) return refuse(m, "%s", STUCK_MESSAGE);
    } while (v[DONE] < length);
    return fmi2OK;
}

fmi2Status fmi2Reset(fmi2Component c) {
    EXPECT(ANY_PHASE);
    memset(m->v, 0, sizeof m->v);
    memcpy(m->v, DEFAULTS, sizeof DEFAULTS);
    m->phase = INSTANTIATED;
    m->staleness = NEW_PARAMETERS;
    return fmi2OK;
}

void fmi2FreeInstance(fmi2Component c) {
    if (c) free(((Instance *)c)->data.values);
    free(c);
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
    if (!name) name = "";
    Instance *m = calloc(1, sizeof(Instance) + strlen(name) + 1);
    if (!m) return NULL;
    strcpy(m->name, name);
    if (callbacks) {
        m->logger = callbacks->logger;
        m->environment = callbacks->componentEnvironment;
    }
    m->phase = INSTANTIATED;
    if (type != fmi2CoSimulation) refuse(m, "this FMU offers co-simulation only");
    else if (!guid || strcmp(guid, MODEL_GUID)) refuse(m, "the GUID must be %s", MODEL_GUID);
    else if (DATA_SIZE && !read_data(resources, DATA_SIZE, &m->data))
        refuse(m, "cannot read data.f64 at %s", resources ? resources : "a missing location");
    else if (!fmi2Reset(m)) return m;
    fmi2FreeInstance(m);
    return NULL;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop) {
    EXPECT(INSTANTIATED);
    if (!isfinite(start)) return refuse(m, "the start time must be finite");
    m->v[TIME] = start;
    outdate(m, NEW_STATES);
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    EXPECT(INSTANTIATED);
    m->phase = INITIALISING;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    EXPECT(INITIALISING);
    if (refresh(m)) return fmi2Error;
    m->phase = STEPPING;
    return fmi2OK;
}

fmi2Status fmi2Terminate(fmi2Component c) {
    EXPECT(STEPPING);
    m->phase = TERMINATED;
    return fmi2OK;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    EXPECT(ANY_PHASE);
    Snapshot *snapshot = *state ? *state : calloc(1, sizeof(Snapshot));
    if (!snapshot) return refuse(m, "out of memory");
    strcpy(snapshot->guid, MODEL_GUID);
    snapshot->phase = m->phase;
    memcpy(snapshot->v, m->v, sizeof snapshot->v);
    *state = snapshot;
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    EXPECT(ANY_PHASE);
    const Snapshot *snapshot = state;
    if (!snapshot) return refuse(m, "the state is null");
    m->phase = (Phase)snapshot->phase;
    memcpy(m->v, snapshot->v, sizeof snapshot->v);
    m->staleness = NEW_PARAMETERS;
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (state) {
        free(*state);
        *state = NULL;
    }
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    *size = sizeof(Snapshot);
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size) {
    if (!state || size < sizeof(Snapshot)) return refuse(c, "the state is null, or the buffer short");
    memcpy(bytes, state, sizeof(Snapshot));
    return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *state) {
    if (size != sizeof(Snapshot) || memcmp(bytes, MODEL_GUID, sizeof MODEL_GUID))
        return refuse(c, "the state was saved by another FMU");
    if (!(*state = malloc(size))) return refuse(c, "out of memory");
    memcpy(*state, bytes, size);
    return fmi2OK;
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    EXPECT(ANY_PHASE);
    *value = m->v[TIME];
    return kind == fmi2LastSuccessfulTime ? fmi2OK : fmi2Discard;
}

#include "fixed.h"
