/* An electric car. A map gives the share of the motor's torque that the battery's temperature allows. */

enum { V, TORQUE, DER_V, DER_TORQUE, PEDAL, MASS, BATTERY, SHARE_AT_42, VALUES };
#define STATES 2
#define MAX_STEP 0.025

static void start(double *v) { v[MASS] = 1600, v[BATTERY] = 20, v[SHARE_AT_42] = 1; }

static void evaluate(double *v, double time) {
    const double degrees[] = {-20, 0, 41.5, 42, 42.5, 60, 80}, shares[] = {0.5, 1, 1, v[SHARE_AT_42], 1, 0.9, 0.4};
    int row = 0;
    while (row < 5 && v[BATTERY] > degrees[row + 1]) row++;
    const double slope = (shares[row + 1] - shares[row]) / (degrees[row + 1] - degrees[row]);
    const double allowed = 250 * (shares[row] + slope * (v[BATTERY] - degrees[row]));
    v[DER_TORQUE] = (v[PEDAL] * allowed - v[TORQUE]) / 0.2;
    v[DER_V] = (25 * v[TORQUE] - 0.4 * v[V] * v[V]) / v[MASS];
}

#include "fmureach_runtime.h"
