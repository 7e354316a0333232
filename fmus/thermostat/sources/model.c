/* A room that warms while its heater is on, and cools while it is off. */

enum { X, DER_X, ON, RATE, VALUES };
#define STATES 1
#define MAX_STEP 0.05

static void start(double *v) { v[X] = 75, v[ON] = 1, v[RATE] = 0.1; }

static void evaluate(double *v, double time) { v[DER_X] = (v[ON] ? v[RATE] : -v[RATE]) * v[X]; }

#include "fmureach_runtime.h"
