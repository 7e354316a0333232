/* A reactor that either of two rods cools, and a clock for each rod. */

enum { X, C1, C2, DER_X, DER_C1, DER_C2, COOLING, VALUES };
#define STATES 3
#define MAX_STEP 0.1

static void start(double *v) { v[X] = 510, v[C1] = v[C2] = 20, v[COOLING] = 50; }

static void evaluate(double *v, double time) { v[DER_X] = 0.1 * v[X] - v[COOLING], v[DER_C1] = v[DER_C2] = 1; }

#include "fmureach_runtime.h"
