/* The plan and the state, as compiled.py and state.py lay them out. */

#pragma once

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(EXPORT) /* by a system that is one FMU, which keeps the loop to itself */
#elif defined(_WIN32)
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

/* FMI's statuses, and then the loop's own, as in failures.py. */
enum { WARNING = 1, DISCARD = 2, FAILURE = 3, FATAL = 4, NOT_FINITE = 10, UNSOLVED = 11, ENDED = 12 };
/* The codes of operations. _Code in compiled.py explains them. */
enum { SET_REAL, GET_REAL, STEP_2, SET_INT, GET_INT, GET_TRUTH, SET_BOOL, GET_BOOL, STEP_3, SCALE, SOLVE, SOLVE_UPPER,
       IN_PYTHON, STEP_IN_PYTHON, EXTERNAL };

/* state.py explains the fields of these three. */
typedef struct {
    volatile int64_t now, steps, component, stop, observed, window_start, next_row, rows, row_limit;
} RunPosition;
typedef struct { int64_t period, at, next, due; double time, length; } StepGroup;
typedef struct { double last, sum, lowest, highest; } Accumulator;

/* FMI 3 adds a count of values to the arguments of FMI 2, which a callee of FMI 2 never reads. */
typedef int Access(void *instance, const unsigned *references, size_t count, void *values, size_t size);
typedef int Step2(void *instance, double time, double length, int no_rollback);
typedef int Step3(void *instance, double time, double length, bool no_rollback, bool *event,
                  bool *terminate, bool *early, double *reached);

typedef struct Operation Operation;
typedef struct { const Operation *first; int64_t count; } Program;

/* An Operation of plan.py, with addresses in place of names. */
struct Operation {
    int32_t code, component, count, id; /* count is that of the slots */
    const int64_t *due;                 /* it is skipped while this is 0 */
    void *function, *instance;
    union { const unsigned *references; double *reached; }; /* the second is for fmi3DoStep */
    const int32_t *slots;
    union { const double *numbers; const StepGroup *group; }; /* the second is for a step */
    Program body;
    int32_t in_place;          /* the slots follow each other, so the FMU can work on the table itself */
    int32_t allows_non_finite; /* what it gets may be NaN or infinite */
};

/* All that the loop works on. */
typedef struct {
    RunPosition *position;
    StepGroup *groups;
    Accumulator *accumulators;
    double *values, *ring;
    void *scratch;            /* room for the values of the widest call */
    int (*in_python)(int id); /* carries out an operation that C has no code for */
    Program step, record, watch;
    int64_t group_count, accumulator_count;
    int64_t columns, capacity;     /* the recorded signals, and the rows that the ring holds */
    int64_t rate, record_interval; /* ticks per second, and between rows */
    int64_t statistics;            /* a row holds each signal's mean, lowest and highest value */
    int64_t lenient;               /* an algebraic loop may stay unsolved */
    int64_t failed;                /* the id of the innermost operation that failed, or -1 */
    int64_t final;                 /* the run will not go back before the present step */
    int64_t stop;                  /* the tick that the FMUs were given as their stop time */
} Machine;

typedef int External(Machine *, const Operation *);
