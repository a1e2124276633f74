/* Steps several FMUs at once, and times their steps. threads.py starts the threads, and decides. */

#include <stdatomic.h>

#include "machine.h"

#if defined(_WIN32)
__declspec(dllimport) int __stdcall QueryPerformanceCounter(int64_t *);
__declspec(dllimport) int __stdcall QueryPerformanceFrequency(int64_t *);
__declspec(dllimport) int __stdcall SwitchToThread(void);
__declspec(dllimport) void __stdcall Sleep(unsigned long);
#define sched_yield SwitchToThread
#define nap(seconds) Sleep((unsigned long)(1e3 * (seconds)))

static double seconds(void) {
    int64_t count, rate;
    QueryPerformanceCounter(&count), QueryPerformanceFrequency(&rate);
    return (double)count / (double)rate;
}
#else
#include <sched.h>
#include <time.h>
#define nap(seconds) nanosleep(&(struct timespec){0, (long)(1e9 * (seconds))}, NULL)

static double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
#endif

typedef struct {
    _Atomic int64_t open, waiting, unfinished; /* the last two count the batch's steps */
    Machine *machine;
    const Operation *batch;
    volatile int32_t *lanes; /* for each thread: its component's number plus 1, while it steps */
    int32_t *statuses;       /* by component */
    double *costs;           /* likewise, in s */
} Pool;

/* Waking a thread takes longer than many steps do, so it stays awake unless the wait is long. */
static void wait_a_little(double since) {
    const double waited = seconds() - since;
    if (waited < 2e-3) sched_yield();
    else nap(fmin(waited / 32, 5e-3));
}

/* Whoever is free takes the next step, so a thread that the system holds back delays little. */
static bool take_steps(Pool *pool, int lane) {
    bool any = false;
    for (int64_t left = pool->waiting; left > 0; left = pool->waiting) {
        if (!atomic_compare_exchange_weak(&pool->waiting, &left, left - 1)) continue;
        const Program steps = pool->batch->body;
        const Operation *op = steps.first + steps.count - left;
        pool->lanes[lane] = op->component + 1;
        pool->statuses[op->component] = *op->due ? execute_rare(pool->machine, op) : 0;
        pool->lanes[lane] = 0;
        pool->unfinished--;
        any = true;
    }
    return any;
}

/* The life of a worker thread. Lane 0 is the master's own thread. */
EXPORT void serve(Pool *pool, int lane) {
    for (double since = seconds(); pool->open;)
        if (take_steps(pool, lane)) since = seconds();
        else wait_a_little(since);
}

/* Hands out a batch of steps, joins in, and waits until all are taken. */
EXPORT int together(Machine *m, const Operation *batch) {
    Pool *pool = batch->instance;
    pool->machine = m, pool->batch = batch;
    pool->unfinished = batch->body.count;
    pool->waiting = batch->body.count;
    take_steps(pool, 0);
    for (const double since = seconds(); pool->unfinished;) wait_a_little(since);
    for (int64_t i = 0; i < batch->body.count; i++)
        if (pool->statuses[batch->body.first[i].component] > WARNING) return FAILURE;
    return 0;
}

/* Carries out a program, and adds up what each component's steps cost. */
EXPORT int timed(Machine *m, const Operation *whole) {
    Pool *pool = whole->instance;
    for (const Operation *op = whole->body.first; op < whole->body.first + whole->body.count; op++) {
        const bool is_step = op->code == STEP_2 || op->code == STEP_3 || op->code == STEP_IN_PYTHON;
        const double began = is_step ? seconds() : 0;
        const int status = run(m, &(Program){op, 1});
        if (status) return status;
        if (is_step) pool->costs[op->component] += seconds() - began;
    }
    return 0;
}
