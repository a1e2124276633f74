/* The least that any master must do for a ring of FMUs: set, step and get, with no checks. */

#include <stddef.h>

typedef int Access(void *, const unsigned *, size_t, double *);
typedef int Step(void *, double, double, int);

__attribute__((visibility("default")))
double ring(Access *set, Step *step, Access *get, void **instances, int count, unsigned input,
            unsigned output, long steps, double length) {
    double value = 0;
    get(instances[count - 1], &output, 1, &value);
    for (long k = 0; k < steps; k++) {
        for (int i = 0; i < count; i++) {
            set(instances[i], &input, 1, &value);
            step(instances[i], k * length, length, 0);
            get(instances[i], &output, 1, &value);
        }
    }
    return value;
}
