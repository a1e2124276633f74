/* The functions of model exchange, after those of calls.h. */

#define EXCHANGE(phases) \
    EXPECT(phases);      \
    if (!m->head.exchange) return refuse(m, "%s is for model exchange", __func__)
#define COUNTED(wanted) \
    if (count != (wanted)) return refuse(m, "%s takes %d values, not %d", __func__, wanted, (int)count)

enum { MOVING = EVENT_MODE | STEPPING };

UNOPTIMISED fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) {
    EXCHANGE(INITIALISING | MOVING);
    if (!isfinite(time)) return refuse(m, "the time must be finite");
    if (time == m->v[TIME]) return fmi2OK;
    if (prepare_exchange(m)) return fmi2Error;
    m->v[BEGIN] = time;
    model_retime(m->v, &m->data);
    outdate(m, NEW_STATES);
    return fmi2OK;
}

UNOPTIMISED fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real states[], size_t count) {
    EXCHANGE(MOVING);
    COUNTED(STATE_COUNT);
    if (prepare_exchange(m)) return fmi2Error;
    for (int i = 0; i < STATE_COUNT; i++) m->v[STATES[i]] = states[i];
    outdate(m, NEW_STATES);
    return fmi2OK;
}

UNOPTIMISED fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real states[], size_t count) {
    EXCHANGE(RUNNING);
    COUNTED(STATE_COUNT);
    if (prepare_exchange(m)) return fmi2Error;
    for (int i = 0; i < STATE_COUNT; i++) states[i] = m->v[STATES[i]];
    return fmi2OK;
}

UNOPTIMISED fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real nominals[], size_t count) {
    EXCHANGE(ANY_PHASE);
    COUNTED(STATE_COUNT);
    for (int i = 0; i < STATE_COUNT; i++) nominals[i] = NOMINALS[i];
    return fmi2OK;
}

UNOPTIMISED fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real derivatives[], size_t count) {
    EXCHANGE(RUNNING);
    COUNTED(STATE_COUNT);
    if (prepare_exchange(m)) return fmi2Error;
    model_derivatives(m->v, &m->data);
    int finite = 1;
    for (int i = 0; i < STATE_COUNT; i++) finite &= !!isfinite(derivatives[i] = m->v[DERIVATIVES + i]);
    return finite ? fmi2OK : fmi2Discard; /* which asks the solver for a shorter step */
}

UNOPTIMISED fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real indicators[], size_t count) {
    EXCHANGE(RUNNING);
    COUNTED(INDICATOR_COUNT);
    if (prepare_exchange(m)) return fmi2Error;
    model_indicators(m->v, &m->data);
    for (int i = 0; i < INDICATOR_COUNT; i++) indicators[i] = m->v[INDICATORS + i];
    return fmi2OK;
}

static UNOPTIMISED fmi2Status change(Instance *m, void function(double *restrict, const Data *)) {
    if (prepare_exchange(m)) return fmi2Error;
    double before[STATE_COUNT + 1]; /* C has no empty array */
    for (int i = 0; i < STATE_COUNT; i++) before[i] = m->v[STATES[i]];
    function(m->v, &m->data);
    for (int i = 0; i < STATE_COUNT; i++) m->states_jumped |= m->v[STATES[i]] != before[i];
    outdate(m, NEW_STATES);
    return fmi2OK;
}

/* An importer that lets an input jump, and starts its solver afresh, sees no indicator change its sign. */
static UNOPTIMISED int has_turned(Instance *m) {
    model_indicators(m->v, &m->data);
    for (int i = 0; i < INDICATOR_COUNT; i++)
        if (m->v[INDICATORS + i] < 0) return 1;
    return 0;
}

UNOPTIMISED fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean no_rollback, fmi2Boolean *event,
                                       fmi2Boolean *terminate) {
    EXCHANGE(MOVING);
    const fmi2Status status = change(m, model_complete);
    *event = !status && (m->v[AGAIN] != 0 || has_turned(m)), *terminate = fmi2False;
    return status;
}

/* The updates act before any input jumps, so a sample sees what it would in co-simulation. */
UNOPTIMISED fmi2Status fmi2EnterEventMode(fmi2Component c) {
    EXCHANGE(MOVING);
    return go_to(m, EVENT_MODE, change(m, model_update));
}

UNOPTIMISED fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    EXCHANGE(EVENT_MODE);
    if (change(m, model_settle)) return fmi2Error;
    for (int round = 0; m->v[AGAIN] && round < MOST_ROUNDS; round++)
        change(m, model_update), change(m, model_settle);
    const double next = m->v[NEXT_TIME];
    *info = (fmi2EventInfo){
        .valuesOfContinuousStatesChanged = m->states_jumped,
        .nextEventTimeDefined = next < INFINITY,
        .nextEventTime = next < INFINITY ? next : 1e300, /* OpenModelica reads it either way */
    };
    m->states_jumped = 0;
    return fmi2OK;
}

fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) {
    EXCHANGE(MOVING);
    return go_to(m, STEPPING, fmi2OK);
}
