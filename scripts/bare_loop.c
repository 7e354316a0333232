/* The floor for fmureach's speed: the same FMI 2 calls, and nothing else. speed.py writes its plan.
 *
 * The plan, on standard input, is numbers and words without spaces:
 *   runs  steps-in-all  step  models
 *   for each model:  library  guid  resources  count  (reference)...
 *   changes, then for each, in order:  step  model  is-integer  reference  value      (step -1: a start value) */

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

#include "../src/fmi/include/fmi2Functions.h"

#define MOST 64
#define READ(format, place) \
    if (scanf(format, place) != 1) fail("the plan is cut short")
#define FIND(name) \
    if (!(m->name = (fmi2##name##TYPE *)dlsym(library, "fmi2" #name))) fail(#name " is missing")
#define CHECK(call) \
    if ((call) > fmi2Warning) fail(#call)

typedef struct {
    void *instance;
    fmi2ResetTYPE *Reset;
    fmi2InstantiateTYPE *Instantiate;
    fmi2SetupExperimentTYPE *SetupExperiment;
    fmi2EnterInitializationModeTYPE *EnterInitializationMode;
    fmi2ExitInitializationModeTYPE *ExitInitializationMode;
    fmi2DoStepTYPE *DoStep;
    fmi2GetRealTYPE *GetReal;
    fmi2SetRealTYPE *SetReal;
    fmi2SetIntegerTYPE *SetInteger;
    unsigned count, references[MOST];
    double values[MOST];
} Model;

typedef struct {
    long step;
    int model, is_integer;
    unsigned reference;
    double value;
} Change;

static Model models[MOST];

static void fail(const char *what) {
    fprintf(stderr, "bare_loop: %s\n", what);
    exit(1);
}

static void quiet(void *environment, const char *name, fmi2Status status, const char *category, const char *text, ...) {}

static void load(Model *m) {
    static const fmi2CallbackFunctions callbacks = {quiet, calloc, free, NULL, NULL};
    char path[4096], guid[4096], resources[4096];
    READ("%4095s", path);
    READ("%4095s", guid);
    READ("%4095s", resources);
    READ("%u", &m->count);
    for (unsigned i = 0; i < m->count; i++) READ("%u", &m->references[i]);
    void *library = dlopen(path, RTLD_LAZY);
    if (!library) fail(dlerror());
    FIND(Instantiate);
    FIND(Reset);
    FIND(SetupExperiment);
    FIND(EnterInitializationMode);
    FIND(ExitInitializationMode);
    FIND(DoStep);
    FIND(GetReal);
    FIND(SetReal);
    FIND(SetInteger);
    if (!(m->instance = m->Instantiate("bare", fmi2CoSimulation, guid, resources, &callbacks, 0, 0))) fail("no instance");
}

static const Change *apply(const Change *change, long step) {
    for (; change->step == step; change++) {
        Model *m = &models[change->model];
        const int whole = (int)change->value;
        CHECK(change->is_integer ? m->SetInteger(m->instance, &change->reference, 1, &whole)
                                 : m->SetReal(m->instance, &change->reference, 1, &change->value));
    }
    return change;
}

int main(void) {
    long runs, total, count, changes;
    double h;
    READ("%ld", &runs);
    READ("%ld", &total);
    READ("%lf", &h);
    READ("%ld", &count);
    Model *const end = models + count;
    for (Model *m = models; m < end; m++) load(m);
    READ("%ld", &changes);
    Change *plan = calloc(changes + 1, sizeof *plan);
    for (Change *c = plan; c < plan + changes; c++)
        if (scanf("%ld %d %d %u %lf", &c->step, &c->model, &c->is_integer, &c->reference, &c->value) != 5) fail("a change");
    plan[changes].step = -2;

    for (long run = 0; run < runs; run++) {
        const long steps = total / runs + (run < total % runs);
        for (Model *m = models; m < end; m++) {
            if (run > 0) CHECK(m->Reset(m->instance));
            CHECK(m->SetupExperiment(m->instance, 0, 0, 0, 1, (steps + 1) * h));
        }
        const Change *next = apply(plan, -1);
        for (Model *m = models; m < end; m++) CHECK(m->EnterInitializationMode(m->instance));
        for (Model *m = models; m < end; m++) CHECK(m->ExitInitializationMode(m->instance));
        for (long k = 0; k <= steps; k++) {
            next = apply(next, k);
            for (Model *m = models; m < end; m++) CHECK(m->GetReal(m->instance, m->references, m->count, m->values));
            for (Model *m = models; m < end && k < steps; m++) CHECK(m->DoStep(m->instance, k * h, h, 1));
        }
    }
    return 0;
}
