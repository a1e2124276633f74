/* A saved state is one block: this header, and then each member's serialised state. */

typedef struct {
    Core core;
    size_t sizes[MEMBER_COUNT];
    fmi2Byte bytes[];
} Saved;

#define NOT_SAVED refuse(c, "a member of this system cannot save its state")

static size_t size_of(const Saved *saved) {
    size_t total = sizeof *saved;
    EACH_MEMBER(i) total += saved->sizes[i];
    return total;
}

static fmi2Status add_member(Instance *m, int i, Saved **saved) {
    fmi2FMUstate own = NULL;
    size_t length = 0;
    if (FAILS(i, GET_STATE, GetFMUstate, SELF(i), &own)) return fmi2Error;
    fmi2Status status = FAILS(i, STATE_SIZE, SerializedFMUstateSize, SELF(i), own, &length);
    const size_t before = size_of(*saved);
    Saved *grown = status ? NULL : realloc(*saved, before + length);
    if (grown) {
        (*saved = grown)->sizes[i] = length;
        status = FAILS(i, SERIALISE, SerializeFMUstate, SELF(i), own, grown->bytes + (before - sizeof *grown), length);
    }
    if (!m->members[i].broken) FUNCTION(i, FREE_STATE, FreeFMUstate)(SELF(i), &own);
    return grown ? status : refuse(m, "cannot save the state of %s", MEMBERS[i].name);
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    EXPECT(INSTANTIATED | RUNNING);
    if (!STATES_SAVED) return NOT_SAVED;
    Saved *saved = calloc(1, sizeof *saved);
    if (!saved) return refuse(m, "out of memory");
    memcpy(&saved->core, &m->core, sizeof m->core);
    EACH_MEMBER(i) if (add_member(m, i, &saved)) return free(saved), fmi2Error;
    free(*state);
    *state = saved;
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    EXPECT(ANY_PHASE);
    const Saved *saved = state;
    if (!STATES_SAVED) return NOT_SAVED;
    if (!saved) return refuse(m, "the state is null");
    const fmi2Byte *bytes = saved->bytes;
    EACH_MEMBER(i) {
        fmi2FMUstate own = NULL;
        if (m->members[i].broken || !SELF(i)) return refuse(m, "%s has failed for good", MEMBERS[i].name);
        if (FAILS(i, DESERIALISE, DeSerializeFMUstate, SELF(i), bytes, saved->sizes[i], &own)) return fmi2Error;
        const fmi2Status status = FAILS(i, SET_STATE, SetFMUstate, SELF(i), own);
        if (!m->members[i].broken) FUNCTION(i, FREE_STATE, FreeFMUstate)(SELF(i), &own);
        if (status) return status;
        bytes += saved->sizes[i];
    }
    memcpy(&m->core, &saved->core, sizeof m->core);
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (state) free(*state), *state = NULL;
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *length) {
    if (!state) return refuse(c, "the state is null");
    *length = size_of(state);
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t length) {
    if (!state || length < size_of(state)) return refuse(c, "the state is null, or the buffer short");
    memcpy(bytes, state, size_of(state));
    return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t length,
                                   fmi2FMUstate *state) {
    const int ours = length >= sizeof(Saved) && !memcmp(bytes, MODEL_GUID, sizeof MODEL_GUID);
    Saved *saved = ours ? malloc(length) : NULL;
    if (saved && size_of(memcpy(saved, bytes, length)) == length) return *state = saved, fmi2OK;
    free(saved);
    return refuse(c, "the state is cut short, or was saved by another FMU");
}
