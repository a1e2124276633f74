/* The terms of the FMI calling sequence. calls.h has its rules. */

#include <stdarg.h>
#include <stdio.h>

#include "fmi2Functions.h"

/* Most of a build's time goes into optimising, so that is kept for what a step of co-simulation runs. */
#ifdef __clang__
#define UNOPTIMISED __attribute__((optnone, noinline))
#define STAYS_APART __attribute__((noinline))
#else
#define UNOPTIMISED
#define STAYS_APART
#endif

typedef enum { REAL, INTEGER, BOOLEAN, STRING } Kind;
typedef enum { PARAMETER, TUNABLE, INPUT, STATE, OUTPUT, COSTLY_OUTPUT, DERIVATIVE } Causality;

/* In model exchange, STEPPING is the continuous-time mode. */
typedef enum { INSTANTIATED = 1, INITIALISING = 2, STEPPING = 4, EVENT_MODE = 8, TERMINATED = 16, FAILED = 32 } Phase;
enum { RUNNING = INITIALISING | STEPPING | EVENT_MODE | TERMINATED, ANY_PHASE = INSTANTIATED | RUNNING | FAILED };

typedef struct {
    unsigned reference;
    int slot;
    Kind kind;
    Causality causality;
    double lowest, highest;
    const char *name, *rule;
} Variable;

/* An instance starts with this, under the name `head`. */
typedef struct {
    Phase phase;
    int exchange, has_stop;
    double stop;
    fmi2CallbackFunctions callbacks;
    fmi2Boolean logging;
    const char *name;
} Head;

/* A saved state starts with this, under the name `stamp`. */
typedef struct {
    char guid[sizeof MODEL_GUID];
    int phase;
} Stamp;

static UNOPTIMISED fmi2Status refuse(const void *instance, const char *format, ...) {
    const Head *head = instance;
    char plain[1024], escaped[2048], *end = escaped;
    if (!head || !head->callbacks.logger) return fmi2Error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(plain, sizeof plain, format, arguments);
    va_end(arguments);
    for (const char *c = plain; *c; c++) { /* the logger reads its message as a format */
        if (*c == '%') *end++ = '%';
        *end++ = *c;
    }
    *end = 0;
    head->callbacks.logger(head->callbacks.componentEnvironment, head->name, fmi2Error, "logStatusError", escaped);
    return fmi2Error;
}
