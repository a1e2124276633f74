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

enum { WARNING = 1, DISCARD = 2, FAILURE = 3, FATAL = 4, NOT_FINITE = 10, UNSOLVED = 11, ENDED = 12 };
enum { SET_REAL, GET_REAL, STEP_2, SET_INT, GET_INT, GET_TRUTH, SET_BOOL, GET_BOOL, STEP_3, SCALE, SOLVE, IN_PYTHON,
       STEP_IN_PYTHON, EXTERNAL };

typedef struct { volatile int64_t now, steps, component, stop, observed, window_start, next_row, rows, row_limit; } Board;
typedef struct { int64_t period, at, next, due; double time, length; } Group;
typedef struct { double last, sum, lowest, highest; } Gauge;

/* FMI 3 adds a count of values to the arguments of FMI 2, which a callee of FMI 2 never reads. */
typedef int Access(void *instance, const unsigned *references, size_t count, void *values, size_t size);
typedef int Step2(void *instance, double time, double length, int no_rollback);
typedef int Step3(void *instance, double time, double length, bool no_rollback, bool *event,
                  bool *terminate, bool *early, double *reached);

typedef struct Operation Operation;
typedef struct { const Operation *first; int64_t count; } Program;

struct Operation {
    int32_t code, component, count, id;
    const int64_t *due;
    void *function, *instance;
    union { const unsigned *references; double *reached; };
    const int32_t *slots;
    union { const double *numbers; const Group *group; };
    Program body;
    int32_t in_place;   /* the slots follow each other, so the FMU can work on the table itself */
    int32_t any_number; /* what it gets need not be finite, nor its loop solved */
};

typedef struct {
    Board *board;
    Group *groups;
    Gauge *gauges;
    double *values, *ring;
    void *scratch;
    int (*in_python)(int id);
    Program step, record, watch;
    int64_t group_count, gauge_count, columns, capacity, rate, record_interval, statistics, lenient;
    int64_t failed;
    int64_t final; /* the run will not go back before the present step */
    int64_t stop;  /* the tick that the FMUs were given as their stop time */
} Machine;

typedef int External(Machine *, const Operation *);
