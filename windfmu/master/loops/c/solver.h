/* Solves an algebraic loop. solver.py is its reference, and explains the method. */

#include "machine.h"

enum { MOST_UNKNOWNS = 32, MOST_EVALUATIONS = 300 };
static const double SINGULAR = 1e-7, SHORTEST_SHARE = 1e-4;
typedef double Vector[MOST_UNKNOWNS];

typedef int Run(Machine *, const Program *);

typedef struct {
    Run *run_body;
    Machine *machine;
    const Operation *op;
    const double *smooth;
    int n, evaluations;
    Vector x, r;                   /* the last guess that was accepted, and its residual */
    Vector trial, new;             /* the last guess that was tried, and its residual */
    Vector inverse[MOST_UNKNOWNS]; /* of the Jacobian */
} Solver;

static double dot(int n, const double *a, const double *b, int stride) {
    double total = 0;
    for (int i = 0; i < n; i++) total += a[i] * b[i * stride];
    return total;
}

/* The sum of the squares of the continuous residuals. */
static double size(const Solver *s, const double *values) {
    double total = 0;
    for (int i = 0; i < s->n; i++) total += s->smooth[i] * values[i] * values[i];
    return total;
}

/* Goes round the loop once, from trial to new. */
static int attempt(Solver *s) {
    double *values = s->machine->values;
    const int32_t *guesses = s->op->slots, *answers = guesses + s->n;
    for (int i = 0; i < s->n; i++) values[guesses[i]] = values[answers[i]] = s->trial[i];
    const int status = s->run_body(s->machine, &s->op->body);
    for (int i = 0; i < s->n; i++) s->new[i] = values[answers[i]] - s->trial[i];
    s->evaluations++;
    return status;
}

/* Broyden's update of the inverse Jacobian, unless it would make that singular. */
static void learn(Solver *s) {
    const int n = s->n;
    Vector step, change, foreseen, weights;
    for (int i = 0; i < n; i++) {
        step[i] = s->trial[i] - s->x[i];
        change[i] = s->smooth[i] * (s->new[i] - s->r[i]);
    }
    for (int i = 0; i < n; i++) {
        foreseen[i] = dot(n, s->inverse[i], change, 1);
        weights[i] = dot(n, step, &s->inverse[0][i], MOST_UNKNOWNS);
    }
    const double scale = dot(n, step, foreseen, 1);
    if (!(fabs(scale) > SINGULAR * dot(n, step, step, 1))) return;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) s->inverse[i][j] += (step[i] - foreseen[i]) / scale * weights[j];
}

/* Builds the inverse Jacobian anew, from a small move in each continuous unknown. */
static int probe(Solver *s, double tolerance) {
    for (int i = 0; i < s->n; i++)
        for (int j = 0; j < s->n; j++) s->inverse[i][j] = -(double)(i == j);
    for (int j = 0, status; j < s->n; j++) {
        if (!s->smooth[j]) continue;
        const double nudge = copysign(sqrt(tolerance) * (1 + fabs(s->x[j])), s->r[j]);
        for (int i = 0; i < s->n; i++) s->trial[i] = s->x[i] + (i == j ? nudge : 0.0);
        if ((status = attempt(s))) return status;
        learn(s);
    }
    return 0;
}

static int solve(Machine *m, const Operation *op, Run *run_body) {
    const double tolerance = op->numbers[0], *smooth = op->numbers + 1;
    const int n = op->count / 2;
    Solver s;
    s.run_body = run_body, s.machine = m, s.op = op, s.smooth = smooth, s.n = n, s.evaluations = 0;
    for (int i = 0; i < n; i++) s.trial[i] = m->values[op->slots[i]];
    int status = attempt(&s);
    for (bool probed = false; !status;) {
        bool solved = true, switched = false;
        for (int i = 0; i < n; i++) {
            s.x[i] = s.trial[i], s.r[i] = s.new[i];
            solved &= fabs(s.r[i]) <= smooth[i] * tolerance * (1 + fabs(s.x[i]));
            switched |= s.r[i] && !smooth[i];
        }
        if (solved) return 0;
        if (s.evaluations >= MOST_EVALUATIONS) return m->lenient ? 0 : UNSOLVED;
        if (switched) {
            for (int i = 0; i < n; i++) s.trial[i] = smooth[i] ? s.x[i] : s.x[i] + s.r[i];
            status = attempt(&s), probed = false;
            continue;
        }
        if (!probed && (status = probe(&s, tolerance))) break;
        Vector moves;
        for (int i = 0; i < n; i++) moves[i] = smooth[i] * dot(n, s.inverse[i], s.r, 1);
        double share = 2;
        do {
            share /= 2;
            for (int i = 0; i < n; i++) s.trial[i] = s.x[i] - share * moves[i];
            status = attempt(&s);
        } while (!status && !(size(&s, s.new) < size(&s, s.r) || share < SHORTEST_SHARE));
        learn(&s);
        probed = share == 1;
    }
    return status;
}
