/* Runs an FMI 2 co-simulation model that is linked beside it, and gives the peak of one variable. For rivals.py. */

#include <math.h>
#include <stddef.h>
#include <stdlib.h>

void *fmi2Instantiate(const char *, int, const char *, const char *, const void *, int, int);
int fmi2SetupExperiment(void *, int, double, double, int, double);
int fmi2EnterInitializationMode(void *), fmi2ExitInitializationMode(void *), fmi2DoStep(void *, double, double, int);
int fmi2SetReal(void *, const unsigned *, size_t, const double *), fmi2GetReal(void *, const unsigned *, size_t, double *);
int fmi2SetInteger(void *, const unsigned *, size_t, const int *), fmi2SetBoolean(void *, const unsigned *, size_t, const int *);
void fmi2FreeInstance(void *);

/* What a row of the plan does. Each row is the action, a value reference and a value. */
enum { SET_REAL, SET_INTEGER, SET_BOOLEAN, STAY };

static void quiet(void) {}

double peak(const double *plan, int rows, unsigned watched, double step, double horizon) {
    static void *callbacks[] = {quiet, calloc, free, NULL, NULL};
    void *model = fmi2Instantiate("m", 1, "", "", callbacks, 0, 0);
    double time = 0, top = -INFINITY, value;
    int has_started = 0;
    fmi2SetupExperiment(model, 0, 0, 0, 0, 0);
    fmi2EnterInitializationMode(model);
    for (const double *row = plan; row < plan + 3 * rows && time <= horizon; row += 3) {
        unsigned reference = row[1];
        int whole = row[2];
        if (row[0] == SET_REAL) fmi2SetReal(model, &reference, 1, &row[2]);
        if (row[0] == SET_INTEGER) fmi2SetInteger(model, &reference, 1, &whole);
        if (row[0] == SET_BOOLEAN) fmi2SetBoolean(model, &reference, 1, &whole);
        if (row[0] != STAY) continue;
        if (!has_started++) fmi2ExitInitializationMode(model);
        const double entry = time, end = fmin(entry + row[2], horizon);
        for (int k = 1;; k++) {
            fmi2GetReal(model, &watched, 1, &value);
            top = fmax(top, value);
            if (time >= end) break;
            double next = entry + k * step < end - 1e-6 * step ? entry + k * step : end;
            fmi2DoStep(model, time, next - time, 1);
            time = next;
        }
        if (time >= horizon) break;
    }
    fmi2FreeInstance(model);
    return top;
}
