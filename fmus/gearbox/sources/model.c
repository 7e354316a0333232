/* The sleeve of a gearbox on its way to a gear, with the figures of ARCH-COMP. The scenario has its hits on the teeth. */

enum { PX, PY, VX, VY, IMPULSE, DER_PX, DER_PY, DER_VX, DER_VY, DER_IMPULSE, PUSHED, VALUES };
#define STATES 5
#define MAX_STEP 0.01

static const double FORCE = 70, MASS = 3.2, RADIUS = 0.08, TORQUE = 1, INERTIA = 0.7;

static void start(double *v) { v[PX] = -0.0167, v[PY] = 0.003, v[PUSHED] = 1; }

static void evaluate(double *v, double time) {
    v[DER_PX] = v[VX], v[DER_PY] = v[VY];
    v[DER_VX] = v[PUSHED] * FORCE / MASS;
    v[DER_VY] = -v[PUSHED] * RADIUS * TORQUE / INERTIA;
}

#include "fmureach_runtime.h"
