/* Between CVODE and an FMU for model exchange. adapters/cvode.py is its reference. */

#include "machine.h"

enum { SET_TIME, SET_STATES, RATES, INDICATORS, COMPLETED };
enum { ARRIVED, EVENT, TERMINATED, REFUSED };
enum { CV_NORMAL = 1, CV_ONE_STEP = 2, CV_ROOT_RETURN = 2 };
#define GOLDEN_SHARE 0.6180339887498949

typedef int Values(void *instance, double *values, size_t count);
typedef struct {
    int (*set_time)(void *instance, double time);
    Values *set_states, *get_rates, *get_indicators;
    /* FMI 3 has bool for int, and so fills the low byte. */
    int (*completed)(void *instance, int final, int *event, int *ends);
    int (*cvode)(void *solver, double goal, void *vector, double *time, int task);
    int (*set_stop)(void *solver, double time);
    int (*current_time)(void *solver, double *time), (*current_step)(void *solver, double *step);
    double *(*data)(void *vector);
    int (*interpolate)(void *solver, double time, int derivative, void *vector);
    void *instance, *solver, *vector, *probe;
    double *signs;
    size_t states, indicators;
    double time, missed;
    int fresh, status, call;
} Model;

/* Whether a status is a refusal. The first one is kept, unless one follows that is worse than a discard. */
static bool noted(Model *m, int call, int status) {
    if (status > WARNING && (!m->status || status > DISCARD)) m->status = status, m->call = call;
    return status > WARNING;
}
#define REFUSES(call, function, ...) (m->status > DISCARD || noted(m, call, m->function(m->instance, __VA_ARGS__)))

/* Gives the FMU a time and its states. Returns whether it refuses them. */
static bool refuses_point(Model *m, double time, void *vector) {
    return REFUSES(SET_TIME, set_time, time) ||
           (m->states && REFUSES(SET_STATES, set_states, m->data(vector), m->states));
}

EXPORT int rates(double time, void *vector, void *result, Model *m) {
    double *values = m->data(result);
    values[0] = 0;
    if (m->states && (refuses_point(m, time, vector) || REFUSES(RATES, get_rates, values, m->states)))
        return m->status > DISCARD ? -1 : 1;
    for (size_t i = 0; i < m->states; i++)
        if (!isfinite(values[i])) return 1;
    return 0;
}

EXPORT int roots(double time, void *vector, double *values, Model *m) {
    if (refuses_point(m, time, vector) || REFUSES(INDICATORS, get_indicators, values, m->indicators)) return -1;
    for (size_t i = 0; i < m->indicators; i++)
        if (values[i] == 0) values[i] = -1e-100; /* for FMI, zero lies on the negative side */
    return 0;
}

/* Notes the step since `before` as missed if an indicator has another sign inside it than at its end. */
static void probe_step(Model *m, double before) {
    const double length = m->time - before;
    if (length <= 0) return;
    const double turns = fabs(m->time) / length * GOLDEN_SHARE;
    const double time = before + length * (0.1 + 0.8 * (turns - floor(turns)));
    double *inside = m->signs, *at_end = m->signs + m->indicators;
    if (m->interpolate(m->solver, time, 0, m->probe) < 0) return;
    if (roots(time, m->probe, inside, m) || roots(m->time, m->vector, at_end, m)) {
        if (m->status <= DISCARD) m->status = 0;
        return;
    }
    for (size_t i = 0; i < m->indicators; i++)
        if ((inside[i] > 0) != (at_end[i] > 0)) m->missed = length;
}

EXPORT int integrate(Model *m, double target, double limit, int final) {
    double time, step;
    int event = 0, ends = 0;
    m->set_stop(m->solver, limit);
    while (m->time < target) {
        double goal = target;
        if (!m->fresh) {
            m->current_time(m->solver, &time), m->current_step(m->solver, &step);
            goal = fmin(target, time + fmax(step, 1e-12 * fabs(time)));
        }
        const int flag = m->cvode(m->solver, goal, m->vector, &time, m->fresh ? CV_ONE_STEP : CV_NORMAL);
        if (flag < 0) return m->status ? REFUSED : flag;
        const double before = m->time;
        m->time = time, m->fresh = m->status = 0;
        if (m->signs && !m->missed && flag != CV_ROOT_RETURN) probe_step(m, before);
        if (refuses_point(m, time, m->vector)) return REFUSED;
        if (m->completed && REFUSES(COMPLETED, completed, final, &event, &ends)) return REFUSED;
        if (ends || event || flag == CV_ROOT_RETURN) return ends ? TERMINATED : EVENT;
    }
    return ARRIVED;
}
