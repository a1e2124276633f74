/* What the master loads: the loop, and what only a run under Python needs beside it. */

#include "loop.c"
#include "exchange.h"
#include "threads.h"
