/* A spacecraft near its target, under the two controllers of Chan and Mitra, or adrift. The figures are ARCH-COMP's.
 * One unit of its time is a minute. */

enum { X, Y, VX, VY, DER_X, DER_Y, DER_VX, DER_VY, PHASE, VALUES };
#define STATES 4
#define MAX_STEP 0.1

/* By phase, the two accelerations as sums over the state. */
static const double GAINS[3][2][4] = {
    {{-0.057599765881773, 0.000200959896519766, -2.89995083970656, 0.00877200894463775},
     {-0.000174031357370456, -0.0665123984901026, -0.00875351105536225, -2.90300269286856}},
    {{-0.575999943070835, 0.000262486079431672, -19.2299795908647, 0.00876275931760007},
     {-0.000262486080737868, -0.575999940191886, -0.00876276068239993, -19.2299765959399}},
    {{0.0000575894721132, 0, 0, 0.00876276}, {0, 0, -0.00876276, 0}}};

static void start(double *v) { v[X] = -900, v[Y] = -400, v[PHASE] = 1; }

static void evaluate(double *v, double time) {
    const int phase = v[PHASE] < 2 ? 0 : v[PHASE] < 3 ? 1 : 2;
    v[DER_X] = v[VX], v[DER_Y] = v[VY];
    for (int row = 0; row < 2; row++) {
        const double *gain = GAINS[phase][row];
        v[DER_VX + row] = gain[0] * v[X] + gain[1] * v[Y] + gain[2] * v[VX] + gain[3] * v[VY];
    }
}

#include "fmureach_runtime.h"
