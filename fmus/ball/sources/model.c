/* A ball in free fall. It knows of no floor: the scenario does the bouncing. */

enum { Y, V, DER_Y, DER_V, VALUES };
#define STATES 2
#define MAX_STEP 0.1

static void start(double *v) { v[Y] = 10; }

static void evaluate(double *v, double time) { v[DER_Y] = v[V], v[DER_V] = -9.8; }

#include "fmureach_runtime.h"
