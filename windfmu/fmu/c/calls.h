/* The FMI 2.0 functions: which call is allowed when, and with which arguments.
 * windfmu/component/instance.py has the same rules for the python flavour.
 *
 * The shell of a model or of a system includes this last. It has the types Instance and Saved,
 * and the functions that do the work, whose names start with on_. */

#ifndef NOT_FINITE_HINT /* a likely cause, where the model knows of one */
#define NOT_FINITE_HINT ""
#endif

#define EXPECT(phases) \
    Instance *m = c;   \
    if (!m || !(m->head.phase & (phases))) return refuse(m, "%s is out of order", __func__)

static fmi2Status go_to(Instance *m, Phase phase, fmi2Status status) {
    if (!status) m->head.phase = phase;
    return status;
}

UNOPTIMISED fmi2Status fmi2Reset(fmi2Component c) {
    EXPECT(ANY_PHASE);
    m->head.has_stop = 0;
    return go_to(m, INSTANTIATED, on_reset(m));
}

void fmi2FreeInstance(fmi2Component c) {
    if (c) on_free(c);
    free(c);
}

UNOPTIMISED fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
    if (!name) name = "";
    Instance *m = calloc(1, sizeof(Instance) + strlen(name) + 1);
    if (!m) return NULL;
    m->head.name = strcpy((char *)(m + 1), name);
    m->head.phase = INSTANTIATED;
    m->head.logging = logging;
    if (callbacks) memcpy(&m->head.callbacks, callbacks, sizeof *callbacks);
#ifdef OFFERS_EXCHANGE
    m->head.exchange = type == fmi2ModelExchange;
#endif
    if (type != fmi2CoSimulation && !m->head.exchange) refuse(m, "this FMU offers co-simulation only");
    else if (!guid || strcmp(guid, MODEL_GUID)) refuse(m, "the GUID must be %s", MODEL_GUID);
    else if (!on_instantiate(m, resources) && !fmi2Reset(m)) return m;
    fmi2FreeInstance(m);
    return NULL;
}

UNOPTIMISED fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop) {
    EXPECT(INSTANTIATED);
    if (!(fabs(start) < LATEST_TIME)) return refuse(m, "the start time %g is out of range", start);
    m->head.has_stop = has_stop, m->head.stop = stop;
    on_start_time(m, start);
    if (has_tolerance && tolerance > 0) on_tolerance(m, tolerance); /* some importers give 0 for none */
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    EXPECT(INSTANTIATED);
    return go_to(m, INITIALISING, on_enter(m));
}

UNOPTIMISED fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    EXPECT(INITIALISING);
    return go_to(m, m->head.exchange ? EVENT_MODE : STEPPING, on_leave(m));
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real length, fmi2Boolean no_rollback) {
    EXPECT(STEPPING);
    if (m->head.exchange) return refuse(m, "%s is for co-simulation", __func__);
    const double now = on_time(m), slack = 1e-3 * length + 1e-9 * fabs(now);
    if (!(length > 0 && time + length < LATEST_TIME))
        return refuse(m, "the step must be above 0 and in range, not %g", length);
    if (!(fabs(time - now) <= slack))
        return refuse(m, "a step starts at %.17g, but the model is at %.17g", time, now);
    if (m->head.has_stop && time + length > m->head.stop + slack)
        return refuse(m, "a step ends at %.17g, past the stop time %.17g", time + length, m->head.stop);
    return on_step(m, time, length);
}

/* Importers also call it after a start that failed, when a further message would hide the cause. */
fmi2Status fmi2Terminate(fmi2Component c) {
    EXPECT(ANY_PHASE);
    return m->head.phase & (STEPPING | EVENT_MODE) ? go_to(m, TERMINATED, on_terminate(m)) : fmi2OK;
}

static inline const Variable *find(const Instance *m, fmi2ValueReference reference, Kind kind) {
    const Variable *variable = on_find(reference);
    if (variable && variable->kind == kind) return variable;
    refuse(m, "no variable of that type has the value reference %u", reference);
    return NULL;
}

static inline fmi2Status get(Instance *m, const Variable *variable, double *value) {
    if (!variable || on_get(m, variable, value)) return fmi2Error;
    return isfinite(*value) ? fmi2OK : refuse(m, "%s is not finite%s", variable->name, NOT_FINITE_HINT);
}

static inline fmi2Status set(Instance *m, const Variable *variable, double value) {
    if (!variable) return fmi2Error;
#ifdef OFFERS_EXCHANGE
    if (variable->causality == STATE && importer_integrates(m, variable)) return on_set_state(m, variable, value);
#endif
    if (variable->causality >= STATE) return refuse(m, "%s is an output, and cannot be set", variable->name);
    if (value == on_given(m, variable)) return fmi2OK;
    if (variable->causality == PARAMETER && m->head.phase >= STEPPING && !on_late_parameter(m))
        return refuse(m, "%s is fixed after initialisation", variable->name);
    if (!(value >= variable->lowest && value <= variable->highest))
        return refuse(m, "%s, not %g", variable->rule, value);
    return on_set(m, variable, value);
}

#define ACCESSORS(Type, kind, to_double, from_double)                                               \
    fmi2Status fmi2Get##Type(fmi2Component c, const fmi2ValueReference references[], size_t count,  \
                             fmi2##Type values[]) {                                                 \
        EXPECT(ANY_PHASE);                                                                          \
        double x = 0;                                                                               \
        for (size_t i = 0; i < count; values[i++] = from_double)                                    \
            if (get(m, find(m, references[i], kind), &x)) return fmi2Error;                         \
        return fmi2OK;                                                                              \
    }                                                                                               \
    fmi2Status fmi2Set##Type(fmi2Component c, const fmi2ValueReference references[], size_t count,  \
                             const fmi2##Type values[]) {                                           \
        EXPECT(INSTANTIATED | INITIALISING | STEPPING | EVENT_MODE);                                \
        for (size_t i = 0; i < count; i++)                                                          \
            if (set(m, find(m, references[i], kind), to_double)) return fmi2Error;                  \
        return fmi2OK;                                                                              \
    }

ACCESSORS(Real, REAL, values[i], x)
ACCESSORS(Integer, INTEGER, values[i], x < -2147483648.0 ? -2147483647 - 1 : x > 2147483647.0 ? 2147483647 : (int)x)
ACCESSORS(Boolean, BOOLEAN, values[i] != 0, x != 0)

UNOPTIMISED fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    EXPECT(INSTANTIATED | RUNNING);
    Saved *saved = calloc(1, sizeof *saved);
    if (!saved) return refuse(m, "out of memory");
    strcpy(saved->stamp.guid, MODEL_GUID);
    saved->stamp.phase = m->head.phase;
    if (on_save(m, &saved)) return free(saved), fmi2Error;
    free(*state);
    *state = saved;
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    EXPECT(ANY_PHASE);
    const Saved *saved = state;
    return saved ? go_to(m, saved->stamp.phase, on_restore(m, saved)) : refuse(m, "the state is null");
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (state) free(*state), *state = NULL;
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    if (!state) return refuse(c, "the state is null");
    *size = on_size(state);
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size) {
    if (!state || size < on_size(state)) return refuse(c, "the state is null, or the buffer short");
    memcpy(bytes, state, on_size(state));
    return fmi2OK;
}

UNOPTIMISED fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *state) {
    const int ours = size >= sizeof(Saved) && !memcmp(bytes, MODEL_GUID, sizeof MODEL_GUID);
    Saved *saved = ours ? malloc(size) : NULL;
    if (saved && on_size(memcpy(saved, bytes, size)) == size) return *state = saved, fmi2OK;
    free(saved);
    return refuse(c, "the state is cut short, or was saved by another FMU");
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    EXPECT(ANY_PHASE);
    *value = on_time(m);
    return kind == fmi2LastSuccessfulTime ? fmi2OK : fmi2Discard;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    *value = fmi2False;
    return kind == fmi2Terminated ? fmi2OK : fmi2Discard;
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String categories[]) { return fmi2OK; }
fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value) { return fmi2Discard; }
fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value) { return fmi2Discard; }
fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind kind, fmi2String *value) { return fmi2Discard; }

#define UNSUPPORTED refuse(c, "%s is not supported", __func__)
#define NO_STRINGS (count ? refuse(c, "this FMU has no string variable") : fmi2OK)

fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2String values[]) { return NO_STRINGS; }
fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2String values[]) { return NO_STRINGS; }
fmi2Status fmi2CancelStep(fmi2Component c) { return UNSUPPORTED; }
fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                       const fmi2Integer orders[], const fmi2Real values[]) { return UNSUPPORTED; }
fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                        const fmi2Integer orders[], fmi2Real values[]) { return UNSUPPORTED; }
UNOPTIMISED fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[], size_t unknown_count,
                                        const fmi2ValueReference knowns[], size_t known_count,
                                        const fmi2Real seeds[], fmi2Real derivatives[]) {
#ifdef OFFERS_EXCHANGE
    EXPECT(RUNNING);
    const Variable *variable;
    double *changes = on_no_changes(m);
    for (size_t i = 0; i < known_count; i++) {
        if (!seeds[i]) continue; /* OMSimulator lists every dependency, parameters and Booleans too */
        if (!(variable = find(m, knowns[i], REAL))) return fmi2Error;
        if (variable->causality != INPUT && variable->causality != STATE)
            return refuse(m, "%s is no input and no state, and has no derivatives", variable->name);
        changes[variable->slot] += seeds[i];
    }
    if (on_changes(m)) return fmi2Error;
    for (size_t i = 0; i < unknown_count; i++) {
        if (!(variable = find(m, unknowns[i], REAL))) return fmi2Error;
        derivatives[i] = changes[variable->slot];
    }
    return fmi2OK;
#else
    return UNSUPPORTED;
#endif
}
