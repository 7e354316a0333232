/* The Van der Pol oscillator. */

enum { X, Y, DER_X, DER_Y, MU, VALUES };
#define STATES 2
#define MAX_STEP 0.01

static void start(double *v) { v[X] = 1.4, v[Y] = 2.4, v[MU] = 1; }

static void evaluate(double *v, double time) {
    v[DER_X] = v[Y];
    v[DER_Y] = v[MU] * (1 - v[X] * v[X]) * v[Y] - v[X];
}

#include "fmureach_runtime.h"
