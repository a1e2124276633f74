/* The master's step loop, over the FMI functions that Python loaded. python.py is its reference. */

#include "machine.h"
#include "solver.h"

EXPORT int run(Machine *m, const Program *program);

static inline int access(const Operation *op, void *values) {
    return ((Access *)op->function)(op->instance, op->references, op->count, values, op->count);
}

static inline int step_2(const Machine *m, const Operation *op) {
    return ((Step2 *)op->function)(op->instance, op->group->time, op->group->length, (int)m->final);
}

/* The bodies of a set and a get whose values have to be converted, in execute_rare. */
#define SET(type)                                                                      \
    for (int i = 0; i < n; i++) ((type *)m->scratch)[i] = (type)values[op->slots[i]]; \
    return access(op, m->scratch)
#define GET(type, convert)                                                               \
    status = access(op, m->scratch);                                                     \
    for (int i = 0; i < n; i++) values[op->slots[i]] = convert((type *)m->scratch)[i]; \
    return status

/* Solves a loop, and again with no voltage under its share of that at no load. See Action in plan.py. */
static int solve_upper(Machine *m, const Operation *op) {
    const int status = run(m, &op->body);
    if (status == UNSOLVED) m->failed = -1; /* the second attempt may succeed */
    else if (status) return status;
    const int n = op->count / 2;
    for (int i = 0; i < n; i++) {
        const double lowest = op->numbers[0] * m->values[op->slots[n + i]];
        if (m->values[op->slots[i]] < lowest) m->values[op->slots[i]] = lowest;
    }
    return run(m, &op->body);
}

/* Kept out of line, so that the three common operations in run_inline stay a tight loop. */
static __attribute__((noinline)) int execute_rare(Machine *m, const Operation *op) {
    double *values = m->values, x;
    const int n = op->count;
    int status;
    bool event = false, terminate = false, early = false;
    switch (op->code) {
    case SET_INT:
        for (int i = 0; i < n; i++) /* Python refuses what does not fit */
            if (values[op->slots[i]] < INT32_MIN || values[op->slots[i]] > INT32_MAX) return m->in_python(op->id);
        SET(int32_t);
    case GET_INT: GET(int32_t, +);
    case SET_BOOL: SET(bool);
    case GET_TRUTH: GET(int32_t, !!);
    case GET_BOOL: GET(bool, +);
    case STEP_2: return step_2(m, op);
    case STEP_3:
        *op->reached = op->group->time + op->group->length;
        status = ((Step3 *)op->function)(op->instance, op->group->time, op->group->length, m->final,
                                         &event, &terminate, &early, op->reached);
        return status <= DISCARD && terminate ? ENDED : status;
    case EXTERNAL: return ((External *)op->function)(m, op);
    case SCALE:
        x = op->numbers[0] * values[op->slots[0]] + op->numbers[1];
        values[op->slots[1]] = x < op->numbers[2] ? op->numbers[2] : x > op->numbers[3] ? op->numbers[3] : x;
        return 0;
    case SOLVE: return solve(m, op, run);
    case SOLVE_UPPER: return solve_upper(m, op);
    default: return m->in_python(op->id);
    }
}

/* Carries out a program. Returns 0, or the status of the operation that failed. */
static inline __attribute__((always_inline)) int run_inline(Machine *m, Program program) {
    double *const values = m->values, *const scratch = m->scratch;
    RunPosition *const position = m->position;
    for (const Operation *op = program.first, *end = op + program.count; op < end; op++) {
        if (!*op->due) continue;
        position->component = op->component;
        int status;
        if (op->code == STEP_2) {
            status = step_2(m, op);
        } else if (op->code == SET_REAL) {
            double *given = op->in_place ? values + op->slots[0] : scratch;
            if (!op->in_place)
                for (int i = 0; i < op->count; i++) scratch[i] = values[op->slots[i]];
            status = access(op, given);
        } else if (op->code == GET_REAL) {
            double *found = op->in_place ? values + op->slots[0] : scratch;
            status = access(op, found);
            for (int i = 0; i < op->count; i++) {
                if (!op->in_place) values[op->slots[i]] = found[i];
                if (!isfinite(found[i]) && status <= WARNING && !op->allows_non_finite) status = NOT_FINITE;
            }
        } else {
            status = execute_rare(m, op);
        }
        if (status > WARNING) {
            if (m->failed < 0) m->failed = op->id;
            return status;
        }
    }
    return 0;
}

EXPORT int run(Machine *m, const Program *program) { return run_inline(m, *program); }

static void write_row(Machine *m) {
    RunPosition *position = m->position;
    double *row = m->ring + position->rows % m->capacity * (1 + m->columns * (m->statistics ? 3 : 1));
    const double window = (double)(position->now - position->window_start);
    *row++ = (double)position->now / (double)m->rate;
    for (int64_t i = 0; i < m->columns; i++) {
        Accumulator *accumulator = &m->accumulators[i];
        if (m->statistics) {
            *row++ = window ? accumulator->sum / window : accumulator->last;
            *row++ = accumulator->lowest;
            *row++ = accumulator->highest;
            *accumulator = (Accumulator){accumulator->last, 0, accumulator->last, accumulator->last};
        } else {
            *row++ = m->values[i];
        }
    }
    position->window_start = position->now;
    position->next_row += m->record_interval;
    position->rows++;
}

/* Samples the present instant, once, and writes a row if one is due. */
static inline int observe_inline(Machine *m) {
    RunPosition *position = m->position;
    const int64_t now = position->now;
    if (position->observed == now) return 0;
    const bool row_due = now >= position->next_row;
    int status = m->watch.count ? run(m, &m->watch) : 0;
    if (!status && (row_due || m->statistics)) status = run(m, &m->record);
    if (status) return status;
    for (int64_t i = m->statistics ? 0 : m->columns; i < m->accumulator_count; i++) {
        Accumulator *accumulator = &m->accumulators[i];
        const double value = m->values[i];
        const double length = position->steps ? (double)(now - position->observed) : 0;
        accumulator->sum += 0.5 * (accumulator->last + value) * length;
        accumulator->last = value;
        if (value < accumulator->lowest) accumulator->lowest = value;
        if (value > accumulator->highest) accumulator->highest = value;
    }
    position->observed = now;
    if (row_due) write_row(m);
    return 0;
}

EXPORT int observe(Machine *m) { return observe_inline(m); }

/* A step's length, cut so that rounding does not take it past the stop. */
static double within(double time, double length, double stop) {
    if (time + length > stop) length = stop - time;
    while (time + length > stop) length = nextafter(length, 0);
    return length;
}

/* Takes at most budget steps toward a tick. With align, every component steps onto it. */
EXPORT int advance(Machine *m, int64_t until, int64_t align, int64_t budget) {
    RunPosition *position = m->position;
    StepGroup *const groups = m->groups, *const end = groups + m->group_count;
    const double rate = (double)m->rate;
    for (; budget > 0; budget--) {
        if (position->now >= until || position->stop || position->rows >= position->row_limit) break;
        int64_t now = groups->next;
        for (const StepGroup *group = groups + 1; group < end; group++)
            if (group->next < now) now = group->next;
        if (now > until && !align) break;
        int status = observe_inline(m);
        if (status) return status;
        position->now = now = now < until ? now : until;
        for (StepGroup *group = groups; group < end; group++) {
            group->due = group->next == now || (align && now == until);
            group->time = (double)group->at / rate;
            group->length = (double)(now - group->at) / rate;
            if (now == m->stop) group->length = within(group->time, group->length, (double)now / rate);
            if (group->due) group->at = now;
            if (group->next == now) group->next += group->period;
        }
        if ((status = run_inline(m, m->step))) return status;
        position->steps++;
    }
    return 0;
}
