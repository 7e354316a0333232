/* Makes an FMU of a few equations: FMI 2 and 3, co-simulation and model exchange.
 *
 * Include it at the end of a model's one source file. fmureach supplies it when it compiles an FMU.
 * All values are doubles in one array `v`, indexed by value reference. Before it, define:
 *
 *   STATES     the number of states. They come first in `v`, and their derivatives follow them
 *   VALUES     the length of `v`
 *   MAX_STEP   the longest step of the built-in Runge-Kutta solver
 *   static void start(double *v);                  the start values that are not 0
 *   static void evaluate(double *v, double time);  the derivatives and outputs
 *
 * A model with events also defines:
 *
 *   INDICATORS the number of event indicators, which may be 0. They follow the derivatives
 *   static double update(double *v, double time);  handles events; gives the next time event, or INFINITY
 *
 * And, where needed:
 *
 *   LENGTH(reference)    the elements of an FMI 3 array, which fill `v` from its reference on
 *   HOOK(model, moment)  runs at each `enum Moment`, and gives a status */

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

#ifndef INDICATORS
#define INDICATORS 0
#define update(v, time) INFINITY
#endif
#ifndef LENGTH
#define LENGTH(reference) 1
#endif
#ifndef HOOK
#define HOOK(model, moment) OK
#endif

enum { OK, DISCARD = 2, FAILED = 3 };
enum Moment { CREATED, RESET, INITIALIZING, INITIALIZED, STEPPING, STEP_COMPLETED, FREED };

typedef struct {
    double v[VALUES], time, next_event;
    double step;      /* the co-simulation step being taken */
    bool stale;       /* whether `evaluate` must run before `v` is read */
    bool was_set;     /* whether a value was set since events were last handled */
    bool has_started; /* whether initialization is over */
    bool wants_event, wants_to_end, is_co_simulation;
    const char *resources;
    char text[64]; /* the value of every string variable */
} Model;

static Model *current(Model *m) {
    if (m->stale) evaluate(m->v, m->time);
    m->stale = false;
    return m;
}

static void handle_events(Model *m) {
    current(m);
    m->next_event = update(m->v, m->time);
    m->stale = true, m->was_set = false;
}

static void clear(Model *m) {
    *m = (Model){.stale = true, .next_event = INFINITY, .is_co_simulation = m->is_co_simulation, .resources = m->resources};
    start(m->v);
}

static Model *create(bool is_co_simulation, const char *resources) {
    Model *m = calloc(1, sizeof *m);
    if (!m) return NULL;
    m->is_co_simulation = is_co_simulation, m->resources = resources;
    clear(m);
    if (HOOK(m, CREATED) == OK) return m;
    free(m);
    return NULL;
}

/* One step of the classic Runge-Kutta method, from the evaluated values `from`. */
static void runge_kutta(const double *from, double time, double h, double *v) {
    static const double place[] = {0.5, 0.5, 1}, weight[] = {2, 2, 1};
    double sum[STATES + 1];
    memcpy(v, from, VALUES * sizeof *v);
    for (int i = 0; i < STATES; i++) sum[i] = v[STATES + i];
    for (int stage = 0; stage < 3; stage++) {
        for (int i = 0; i < STATES; i++) v[i] = from[i] + place[stage] * h * v[STATES + i];
        evaluate(v, time + place[stage] * h);
        for (int i = 0; i < STATES; i++) sum[i] += weight[stage] * v[STATES + i];
    }
    for (int i = 0; i < STATES; i++) v[i] = from[i] + h / 6 * sum[i];
    evaluate(v, time + h);
}

static bool crossed(const double *before, const double *after) {
    for (int i = 2 * STATES; i < 2 * STATES + INDICATORS; i++)
        if ((before[i] > 0) != (after[i] > 0)) return true;
    return false;
}

static int do_step(Model *m, double time, double step) {
    const double end = time + step, sliver = 1e-9 * MAX_STEP;
    m->time = time, m->step = step;
    int status = HOOK(m, STEPPING);
    if (status != OK) return status;
    if (m->was_set) handle_events(m);
    while (m->time < end - sliver) {
        double next[VALUES], room = (m->next_event < end ? m->next_event : end) - m->time;
        double h = room > MAX_STEP + sliver ? room / ceil(room / MAX_STEP - 1e-9) : room;
        runge_kutta(current(m)->v, m->time, h, next);
        bool is_event = crossed(m->v, next);
        if (is_event) {
            for (double early = 0; h - early > sliver;) {
                double middle = (early + h) / 2;
                runge_kutta(m->v, m->time, middle, next);
                *(crossed(m->v, next) ? &h : &early) = middle;
            }
            runge_kutta(m->v, m->time, h, next);
        }
        memcpy(m->v, next, sizeof next);
        m->time += h;
        if (is_event || m->time >= m->next_event - sliver) handle_events(m);
    }
    return OK;
}

static int exit_initialization(Model *m) {
    int status = HOOK(m, INITIALIZED);
    m->has_started = m->stale = true;
    if (m->is_co_simulation) handle_events(m);
    return status;
}

static int copy(double *to, const double *from, size_t count) {
    memcpy(to, from, count * sizeof *to);
    return OK;
}

/* Runs `action` on each `slot` of `v` that the references name, with `at` counting them. */
#define EACH(action) \
    for (size_t i = 0, at = 0; i < count; i++) \
        for (size_t slot = references[i]; slot < references[i] + (size_t)LENGTH(references[i]); slot++, at++) { \
            if (slot >= VALUES) return FAILED; \
            action; \
        } \
    return OK;
#define ACCESS(get, set, type, ...) \
    EXPORT int get(Model *m, const uint32_t *references, size_t count, type *values __VA_ARGS__) { \
        current(m); \
        EACH(values[at] = (type)m->v[slot]) \
    } \
    EXPORT int set(Model *m, const uint32_t *references, size_t count, const type *values __VA_ARGS__) { \
        m->stale = m->was_set = true; \
        EACH(m->v[slot] = (double)values[at]) \
    }
#define ACCESS2(name, type) ACCESS(fmi2Get##name, fmi2Set##name, type, )
#define ACCESS3(name, type) ACCESS(fmi3Get##name, fmi3Set##name, type, , size_t total)

ACCESS2(Real, double) ACCESS2(Integer, int) ACCESS2(Boolean, int)
ACCESS3(Float64, double) ACCESS3(Float32, float) ACCESS3(Boolean, bool)
ACCESS3(Int8, int8_t) ACCESS3(Int16, int16_t) ACCESS3(Int32, int32_t) ACCESS3(Int64, int64_t)
ACCESS3(UInt8, uint8_t) ACCESS3(UInt16, uint16_t) ACCESS3(UInt32, uint32_t) ACCESS3(UInt64, uint64_t)

/* The functions that differ only in their prefix. Here and below, trailing arguments that are not used
 * are left out, which C's calling convention allows. */
#define COMMON(fmi, version) \
    EXPORT const char *fmi##GetVersion(void) { return version; } \
    EXPORT void fmi##FreeInstance(Model *m) { (void)HOOK(m, FREED), free(m); } \
    EXPORT int fmi##Reset(Model *m) { return clear(m), HOOK(m, RESET); } \
    EXPORT int fmi##ExitInitializationMode(Model *m) { return exit_initialization(m); } \
    EXPORT int fmi##SetTime(Model *m, double time) { return m->time = time, m->stale = true, OK; } \
    EXPORT int fmi##SetContinuousStates(Model *m, const double *x, size_t n) { return m->stale = true, copy(m->v, x, n); } \
    EXPORT int fmi##GetContinuousStates(Model *m, double *x, size_t n) { return copy(x, m->v, n); } \
    EXPORT int fmi##GetEventIndicators(Model *m, double *z, size_t n) { return copy(z, current(m)->v + 2 * STATES, n); } \
    EXPORT int fmi##GetNominalsOfContinuousStates(Model *m, double *x, size_t n) { \
        while (n--) x[n] = 1; \
        return OK; \
    } \
    EXPORT int fmi##GetString(Model *m, const uint32_t *references, size_t count, const char **values) { \
        EACH(values[at] = m->text) \
    } \
    EXPORT int fmi##SetString(Model *m, const uint32_t *references, size_t count, const char *const *values) { \
        m->stale = true; \
        EACH(strncpy(m->text, values[at], sizeof m->text - 1)) \
    } \
    ALWAYS(OK, fmi##SetDebugLogging) ALWAYS(OK, fmi##Terminate) \
    ALWAYS(OK, fmi##EnterEventMode) ALWAYS(OK, fmi##EnterContinuousTimeMode) \
    NO(fmi##GetDirectionalDerivative)
#define ALWAYS(status, name) EXPORT int name(void) { return status; }
/* Other importers insist on finding the functions that the model description rules out. */
#define NO(name) ALWAYS(FAILED, name)

COMMON(fmi2, "2.0")
COMMON(fmi3, "3.0")

EXPORT const char *fmi2GetTypesPlatform(void) { return "default"; }
EXPORT Model *fmi2Instantiate(const char *name, int type, const char *guid, const char *resources) { return create(type == 1, resources); }
EXPORT int fmi2SetupExperiment(Model *m, int has_tolerance, double tolerance, double time) { return m->time = time, OK; }
EXPORT int fmi2EnterInitializationMode(Model *m) { return HOOK(m, INITIALIZING); }
EXPORT int fmi2DoStep(Model *m, double time, double step) { return do_step(m, time, step); }
EXPORT int fmi2GetBooleanStatus(Model *m, int kind, int *value) { return *value = m->wants_to_end, OK; }
EXPORT int fmi2GetDerivatives(Model *m, double *dx, size_t n) { return copy(dx, current(m)->v + STATES, n); }
EXPORT int fmi2CompletedIntegratorStep(Model *m, int no_rollback, int *event, int *end) {
    int status = HOOK(current(m), STEP_COMPLETED);
    return *event = m->wants_event, *end = m->wants_to_end, status;
}
typedef struct { int again, end, nominals_changed, states_changed, has_next; double next; } EventAnswer;
EXPORT int fmi2NewDiscreteStates(Model *m, EventAnswer *answer) {
    handle_events(m);
    *answer = (EventAnswer){.states_changed = 1, .has_next = m->next_event < INFINITY, .next = m->next_event};
    return OK;
}
NO(fmi2GetFMUstate) NO(fmi2SetFMUstate) NO(fmi2FreeFMUstate) NO(fmi2SerializedFMUstateSize) NO(fmi2SerializeFMUstate)
NO(fmi2DeSerializeFMUstate) NO(fmi2SetRealInputDerivatives) NO(fmi2GetRealOutputDerivatives) NO(fmi2CancelStep)
NO(fmi2GetStatus) NO(fmi2GetRealStatus) NO(fmi2GetIntegerStatus) NO(fmi2GetStringStatus)

EXPORT Model *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources) { return create(true, resources); }
EXPORT Model *fmi3InstantiateModelExchange(const char *name, const char *token, const char *resources) { return create(false, resources); }
EXPORT Model *fmi3InstantiateScheduledExecution(void) { return NULL; }
EXPORT int fmi3EnterInitializationMode(Model *m, bool has_tolerance, double tolerance, double time) { return m->time = time, HOOK(m, INITIALIZING); }
EXPORT int fmi3DoStep(Model *m, double time, double step, bool no_rollback, bool *event, bool *end, bool *early, double *reached) {
    int status = do_step(m, time, step);
    return *event = *early = false, *end = m->wants_to_end, *reached = m->time, status;
}
EXPORT int fmi3GetContinuousStateDerivatives(Model *m, double *dx, size_t n) { return copy(dx, current(m)->v + STATES, n); }
EXPORT int fmi3GetNumberOfContinuousStates(Model *m, size_t *n) { return *n = STATES, OK; }
EXPORT int fmi3GetNumberOfEventIndicators(Model *m, size_t *n) { return *n = INDICATORS, OK; }
EXPORT int fmi3CompletedIntegratorStep(Model *m, bool no_rollback, bool *event, bool *end) {
    int status = HOOK(current(m), STEP_COMPLETED);
    return *event = m->wants_event, *end = m->wants_to_end, status;
}
EXPORT int fmi3UpdateDiscreteStates(Model *m, bool *again, bool *end, bool *nominals_changed, bool *states_changed, bool *has_next, double *next) {
    handle_events(m);
    *again = *end = *nominals_changed = false, *states_changed = true;
    return *has_next = m->next_event < INFINITY, *next = m->next_event, OK;
}
NO(fmi3GetFMUState) NO(fmi3SetFMUState) NO(fmi3FreeFMUState) NO(fmi3SerializedFMUStateSize) NO(fmi3SerializeFMUState)
NO(fmi3DeserializeFMUState) NO(fmi3GetBinary) NO(fmi3SetBinary) NO(fmi3GetClock) NO(fmi3SetClock)
NO(fmi3GetNumberOfVariableDependencies) NO(fmi3GetVariableDependencies) NO(fmi3GetAdjointDerivative)
NO(fmi3EnterConfigurationMode) NO(fmi3ExitConfigurationMode) NO(fmi3EvaluateDiscreteStates) NO(fmi3EnterStepMode)
NO(fmi3GetIntervalDecimal) NO(fmi3GetIntervalFraction) NO(fmi3GetShiftDecimal) NO(fmi3GetShiftFraction)
NO(fmi3SetIntervalDecimal) NO(fmi3SetIntervalFraction) NO(fmi3SetShiftDecimal) NO(fmi3SetShiftFraction)
NO(fmi3GetOutputDerivatives) NO(fmi3ActivateModelPartition)
