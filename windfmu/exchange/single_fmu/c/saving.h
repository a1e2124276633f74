/* A saved state is one block: this header, and then each member's serialised state. */

typedef struct {
    Stamp stamp;
    Core core;
    size_t sizes[MEMBER_COUNT];
    fmi2Byte bytes[];
} Saved;

#define NOT_SAVED refuse(m, "a member of this system cannot save its state")

static size_t on_size(const Saved *saved) {
    size_t total = sizeof *saved;
    EACH_MEMBER(i) total += saved->sizes[i];
    return total;
}

static fmi2Status add_member(Instance *m, int i, Saved **saved) {
    fmi2FMUstate own = NULL;
    size_t length = 0;
    if (FAILS(i, GET_STATE, GetFMUstate, SELF(i), &own)) return fmi2Error;
    fmi2Status status = FAILS(i, STATE_SIZE, SerializedFMUstateSize, SELF(i), own, &length);
    const size_t before = on_size(*saved);
    Saved *grown = status ? NULL : realloc(*saved, before + length);
    if (grown) {
        (*saved = grown)->sizes[i] = length;
        status = FAILS(i, SERIALISE, SerializeFMUstate, SELF(i), own, grown->bytes + (before - sizeof *grown), length);
    }
    if (!m->members[i].broken) FUNCTION(i, FREE_STATE, FreeFMUstate)(SELF(i), &own);
    return grown ? status : refuse(m, "cannot save the state of %s", MEMBERS[i].name);
}

static fmi2Status on_save(Instance *m, Saved **saved) {
    if (!STATES_SAVED) return NOT_SAVED;
    m->machine.final = 0; /* from now on the host may go back */
    memcpy(&(*saved)->core, &m->core, sizeof m->core);
    EACH_MEMBER(i) if (add_member(m, i, saved)) return fmi2Error;
    return fmi2OK;
}

static fmi2Status on_restore(Instance *m, const Saved *saved) {
    if (!STATES_SAVED) return NOT_SAVED;
    m->machine.final = 0;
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
