/* The Laub-Loomis model of an enzyme network, as the ARCH competition states it. */

enum { X1, X2, X3, X4, X5, X6, X7, STATES, VALUES = 2 * STATES };
#define MAX_STEP 0.025

static void start(double *x) { x[X1] = 1.2, x[X2] = 1.05, x[X3] = 1.5, x[X4] = 2.4, x[X5] = 1, x[X6] = 0.1, x[X7] = 0.45; }

static void evaluate(double *x, double time) {
    double *rate = x + STATES;
    rate[X1] = 1.4 * x[X3] - 0.9 * x[X1];
    rate[X2] = 2.5 * x[X5] - 1.5 * x[X2];
    rate[X3] = 0.6 * x[X7] - 0.8 * x[X2] * x[X3];
    rate[X4] = 2 - 1.3 * x[X3] * x[X4];
    rate[X5] = 0.7 * x[X1] - x[X4] * x[X5];
    rate[X6] = 0.3 * x[X1] - 3.1 * x[X6];
    rate[X7] = 1.8 * x[X6] - 1.5 * x[X2] * x[X7];
}

#include "fmureach_runtime.h"
