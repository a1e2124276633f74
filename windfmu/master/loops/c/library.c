/* What the master loads: the loop, and what only a run under Python needs beside it. */

#include "loop.c"
#include "exchange.h"
#include "threads.h"

/* Carries out a script's set or get of one variable, and returns the FMU's own status. */
EXPORT int transfer(Machine *m, const Operation *op) {
    m->position->component = op->component;
    if (op->code == SET_REAL || op->code == GET_REAL) return access(op, m->values + op->slots[0]);
    return execute_rare(m, op);
}
