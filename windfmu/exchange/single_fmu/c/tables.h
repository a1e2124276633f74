/* The types of the tables that describe a system, and the master's loop that runs it. */

#include "resources.h"
#include "sequence.h"

#define EXPORT static inline
#include "loop.h"

/* A member's functions. Those that set and get come in the order of Kind. */
enum {
    SETS = 0, GETS = 4, DO_STEP = 7, INSTANTIATE, FREE_INSTANCE, SETUP, ENTER, EXIT, TERMINATE,
    GET_STATE, SET_STATE, FREE_STATE, STATE_SIZE, SERIALISE, DESERIALISE, FUNCTION_COUNT
};
static const char *const FUNCTIONS[FUNCTION_COUNT] = {
    "fmi2SetReal", "fmi2SetInteger", "fmi2SetBoolean", "fmi2SetString",
    "fmi2GetReal", "fmi2GetInteger", "fmi2GetBoolean", "fmi2DoStep",
    "fmi2Instantiate", "fmi2FreeInstance", "fmi2SetupExperiment",
    "fmi2EnterInitializationMode", "fmi2ExitInitializationMode", "fmi2Terminate",
    "fmi2GetFMUstate", "fmi2SetFMUstate", "fmi2FreeFMUstate",
    "fmi2SerializedFMUstateSize", "fmi2SerializeFMUstate", "fmi2DeSerializeFMUstate",
};

typedef struct { int first, count; } Span; /* of calls */

typedef struct {
    const char *name, *folder, *identifier, *guid, *platform;
    int group;
    double tolerance; /* 0 if it has none */
} Member;

typedef struct {
    int code, member, function, always, count;
    const unsigned *references;
    const int32_t *slots;
    const double *numbers;
    Span body;
} Call;

typedef struct {
    int member;
    Kind kind;
    unsigned reference;
    int is_input;
    double value;
    const char *text;
    int64_t tick; /* of an event */
} Setting;
