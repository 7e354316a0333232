/* A car on a straight road that runs towards +y: the kinematic model that DryVR's authors use. It does not reverse. */

#include <math.h>

enum { SX, SY, PSI, V, DER_SX, DER_SY, DER_PSI, DER_V, STILL_MOVING, VX, VY, ACCEL, STEER, BRAKE_GAIN, STOPPED, VALUES };
#define STATES 4
#define INDICATORS 1
#define MAX_STEP 0.05

static const double WHEELBASE = 5, FULL_LOCK = 3.14159265358979323846 / 8;

static void start(double *v) { v[V] = v[BRAKE_GAIN] = 1; }

static void evaluate(double *v, double time) {
    const double sine = sin(v[PSI]), cosine = cos(v[PSI]);
    v[VX] = v[V] * sine;
    v[VY] = v[V] * cosine;
    v[DER_V] = v[STOPPED] ? 0 : v[ACCEL] < 0 ? v[BRAKE_GAIN] * v[ACCEL] : v[ACCEL];
    v[DER_PSI] = v[V] / WHEELBASE * FULL_LOCK * v[STEER];
    v[DER_SX] = v[VX] + WHEELBASE / 2 * v[DER_PSI] * cosine;
    v[DER_SY] = v[VY] - WHEELBASE / 2 * v[DER_PSI] * sine;
    v[STILL_MOVING] = v[STOPPED] || v[ACCEL] >= 0 ? 1 : v[V];
}

static double update(double *v, double time) {
    v[V] = fmax(v[V], 0);
    v[STOPPED] = v[V] == 0 && v[ACCEL] <= 0;
    return INFINITY;
}

#include "fmureach_runtime.h"
