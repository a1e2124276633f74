/* Loads the FMUs under resources/, and runs them as windfmu's master does. */

#if defined(_WIN32)
#define BINARIES "/binaries/win64/"
#define SUFFIX ".dll"
__declspec(dllimport) void *__stdcall LoadLibraryExW(const wchar_t *, void *, unsigned long);
__declspec(dllimport) void *__stdcall GetProcAddress(void *, const char *);
__declspec(dllimport) int __stdcall FreeLibrary(void *);
#define dlsym GetProcAddress
#define dlclose FreeLibrary
#define dlerror() "Windows cannot load it"

static void *open_library(const char *path) {
    enum { DEPENDENCIES_BESIDE_IT = 8 }; /* LOAD_WITH_ALTERED_SEARCH_PATH, which needs backslashes */
    wchar_t wide[LONGEST_PATH];
    if (!widened(path, wide)) return NULL;
    for (wchar_t *c = wide; *c; c++) *c = *c == L'/' ? L'\\' : *c;
    return LoadLibraryExW(wide, NULL, DEPENDENCIES_BESIDE_IT);
}
#else
#include <dlfcn.h>
#ifdef __APPLE__
#define BINARIES "/binaries/darwin64/"
#define SUFFIX ".dylib"
#else
#define BINARIES "/binaries/linux64/"
#define SUFFIX ".so"
#endif
#define open_library(path) dlopen(path, RTLD_NOW | RTLD_LOCAL)
#endif

/* All that a saved state holds, beside the members' own. */
typedef struct {
    int events_done, unsettled, recorded;
    int64_t origin;
    double time;
    RunPosition position;
    StepGroup groups[GROUP_COUNT];
    double values[SLOT_COUNT], given[START_COUNT + 1];
} Core;

typedef struct {
    void *library, *functions[FUNCTION_COUNT], *instance;
    char *location;
    int broken, is_python;
} Loaded;

typedef struct {
    Head head;
    Core core;
    Machine machine;
    Operation operations[CALL_COUNT];
    Loaded members[MEMBER_COUNT];
    double scratch[CALL_WIDTH];
} Instance;

#define EACH_MEMBER(i) for (int i = 0; i < MEMBER_COUNT; i++)
#define FUNCTION(i, function, Type) ((fmi2##Type##TYPE *)m->members[i].functions[function])
/* Whether a call on member i failed. */
#define FAILS(i, function, Type, ...) \
    failed(m, i, FUNCTIONS[function], FUNCTION(i, function, Type)(__VA_ARGS__))
#define SELF(i) m->members[i].instance

static fmi2Status failed(Instance *m, int member, const char *what, int status) {
    if (status <= WARNING) return fmi2OK;
    m->members[member].broken |= status == fmi2Fatal;
    m->head.phase = FAILED;
    const char *cause = status == UNSOLVED ? "its algebraic loop has no solution"
                      : status == NOT_FINITE ? "an output is not finite"
                      : status == fmi2Discard ? "it ended the run, or could not complete the step" : "it reports an error";
    const double time = (double)m->core.position.now / TICKS_PER_SECOND;
    return refuse(m, "at %.10g s, %s failed in %s: %s", time, MEMBERS[member].name, what, cause);
}

static char *joined(const char *a, const char *b, const char *c, const char *d) {
    char *text = a ? malloc(strlen(a) + strlen(b) + strlen(c) + strlen(d) + 1) : NULL;
    return text ? strcat(strcat(strcat(strcpy(text, a), b), c), d) : NULL;
}

static fmi2Status load(Instance *m, int i, const char *resources) {
    Loaded *member = &m->members[i];
    for (int decode = 1; decode >= 0 && !member->library; decode--) { /* some importers do not encode */
        char *folder = local_path(resources, decode, MEMBERS[i].folder);
        char *path = joined(folder, BINARIES, MEMBERS[i].identifier, SUFFIX);
        char *marker = joined(folder, "/resources/slavemodule.txt", "", "");
        FILE *file = marker ? open_path(marker) : NULL;
        char *named = joined(folder, "/binaries/", MEMBERS[i].platform, "/"); /* such as x86_64-linux */
        char *other = joined(named, MEMBERS[i].identifier, SUFFIX, "");
        member->library = path ? open_library(path) : NULL;
        if (!member->library && other) member->library = open_library(other);
        free(named), free(other);
        member->is_python = file && !fclose(file);
        free(folder), free(path), free(marker);
    }
    if (!member->library) return refuse(m, "cannot load %s from %s: %s", MEMBERS[i].name, resources, dlerror());
    for (int f = 0; f < (STATES_SAVED ? FUNCTION_COUNT : GET_STATE); f++)
        if (!(member->functions[f] = dlsym(member->library, FUNCTIONS[f])))
            return refuse(m, "%s lacks %s", MEMBERS[i].name, FUNCTIONS[f]);
    const int ends_in_slash = *resources && resources[strlen(resources) - 1] == '/';
    member->location = joined(resources, MEMBERS[i].folder + ends_in_slash, "/resources", "");
    return member->location ? fmi2OK : refuse(m, "out of memory");
}

static void free_members(Instance *m) {
    EACH_MEMBER(i) {
        if (SELF(i) && !m->members[i].broken) FUNCTION(i, FREE_INSTANCE, FreeInstance)(SELF(i));
        SELF(i) = NULL;
    }
}

static void unload(Loaded *member) {
    /* Unloading pythonfmu can stop the host's interpreter. */
    if (member->library && !member->broken && !member->is_python) dlclose(member->library);
    free(member->location);
}

static Program program(Instance *m, Span span) { return (Program){m->operations + span.first, span.count}; }

static int unsupported(int id) { return fmi2Error; }

/* Makes new members, and points the plan at them. */
static fmi2Status on_reset(Instance *m) {
    static const int64_t always = 1;
    Core *core = &m->core;
    free_members(m);
    m->head.phase = FAILED;
    EACH_MEMBER(i) {
        if (m->members[i].broken) return refuse(m, "%s has failed for good", MEMBERS[i].name);
        SELF(i) = FUNCTION(i, INSTANTIATE, Instantiate)(
            MEMBERS[i].name, fmi2CoSimulation, MEMBERS[i].guid, m->members[i].location, &m->head.callbacks,
            fmi2False, m->head.logging);
        if (!SELF(i)) return refuse(m, "%s cannot be instantiated", MEMBERS[i].name);
    }
    for (int i = 0; i < CALL_COUNT; i++) {
        const Call *call = &CALLS[i];
        StepGroup *group = &core->groups[MEMBERS[call->member].group];
        m->operations[i] = (Operation){
            .code = call->code, .component = call->member, .count = call->count, .id = i,
            .due = call->always ? &always : &group->due,
            .function = m->members[call->member].functions[call->function], .instance = SELF(call->member),
            .references = call->references, .slots = call->slots, .numbers = call->numbers,
            .body = program(m, call->body),
        };
        if (call->code == STEP_2) m->operations[i].group = group;
    }
    m->machine = (Machine){
        .position = &core->position, .groups = core->groups, .values = core->values, .scratch = m->scratch,
        .in_python = unsupported, .step = program(m, TO_STEP), .group_count = GROUP_COUNT,
        .rate = TICKS_PER_SECOND, .failed = -1, .final = 1, .stop = INT64_MAX,
    };
    memset(core, 0, sizeof *core);
    for (int i = 0; i < START_COUNT; i++) core->given[i] = STARTS[i].value;
    core->time = START_TIME;
    return fmi2OK;
}

static fmi2Status checked(Instance *m, int status) {
    if (!status) return fmi2OK;
    const Call *call = &CALLS[m->machine.failed];
    m->machine.failed = -1;
    return failed(m, call->member, call->code == SOLVE ? "a step" : FUNCTIONS[call->function], status);
}

static fmi2Status carry_out(Instance *m, Span span) {
    const Program calls = program(m, span);
    return checked(m, run(&m->machine, &calls));
}

static fmi2Status apply(Instance *m, const Setting *setting, double value) {
    const int i = setting->member, function = SETS + setting->kind;
    const int whole = setting->kind == REAL ? 0 : (int)value;
    const unsigned *reference = &setting->reference;
    m->core.unsettled = 1;
    if (setting->kind == REAL) return FAILS(i, function, SetReal, SELF(i), reference, 1, &value);
    if (setting->kind == STRING) return FAILS(i, function, SetString, SELF(i), reference, 1, &setting->text);
    return FAILS(i, function, SetInteger, SELF(i), reference, 1, &whole);
}

static fmi2Status apply_starts(Instance *m, int inputs) {
    for (int i = 0; i < START_COUNT; i++)
        if (STARTS[i].is_input == inputs && apply(m, &STARTS[i], m->core.given[i])) return fmi2Error;
    return fmi2OK;
}

static fmi2Status apply_events(Instance *m) {
    for (int *i = &m->core.events_done; *i < EVENT_COUNT && EVENTS[*i].tick <= m->core.position.now; ++*i)
        if (apply(m, &EVENTS[*i], EVENTS[*i].value)) return fmi2Error;
    return fmi2OK;
}

/* Passes changed values on through the system, at one instant. */
static fmi2Status settle(Instance *m) {
    Core *core = &m->core;
    if (!core->unsettled) return fmi2OK;
    core->unsettled = core->recorded = 0;
    if (m->head.phase != INITIALISING) return carry_out(m, TO_SETTLE);
    memcpy(core->values, GUESSES, sizeof GUESSES);
    return carry_out(m, TO_INITIALISE);
}

/* Steps toward a tick. With `align`, a last short step brings every member right to it. */
static fmi2Status run_until(Instance *m, int64_t until, int align) {
    Core *core = &m->core;
    for (int64_t goal = INT64_MIN; goal < until;) {
        const int64_t halt = core->events_done < EVENT_COUNT ? EVENTS[core->events_done].tick : INT64_MAX;
        goal = halt < until ? halt : until;
        if (settle(m) || checked(m, advance(&m->machine, goal, align || halt <= until, INT64_MAX)))
            return fmi2Error;
        core->recorded = 0;
        if (apply_events(m)) return fmi2Error;
    }
    return fmi2OK;
}
