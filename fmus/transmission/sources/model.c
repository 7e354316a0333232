/* A car with a torque converter and four gears, with the figures of MathWorks' automatic transmission demo.
 * The gear is an input: the scenario does the shifting. */

#include <math.h>

enum { ERPM, NW, DER_ERPM, DER_NW, V, TRPM, TI, TO, THROTTLE, BRAKE, GEAR, VALUES };
#define STATES 2
#define INDICATORS 0
#define MAX_STEP 0.01

static const double GEAR_RATIOS[] = {2.393, 1.450, 1.000, 0.677}, FINAL_DRIVE = 3.23, SLOWEST = 600, FASTEST = 6000;

/* Engine torque, by throttle and by engine speed from 800 rpm in steps of 400. */
static const double THROTTLES[] = {0, 20, 30, 40, 50, 60, 70, 80, 90, 100};
static const double TORQUES[][11] = {
    {-40, -44, -49, -53, -57, -61, -65, -70, -74, -78, -82}, {215, 117, 85, 66, 44, 29, 10, -2, -13, -22, -32},
    {245, 208, 178, 148, 122, 104, 85, 66, 48, 33, 18},      {264, 260, 241, 219, 193, 167, 152, 133, 119, 96, 85},
    {264, 279, 282, 275, 260, 238, 223, 208, 189, 171, 152}, {267, 290, 293, 297, 290, 275, 260, 256, 234, 212, 193},
    {267, 297, 305, 305, 305, 301, 293, 282, 267, 249, 226}, {267, 301, 308, 312, 319, 323, 319, 316, 297, 279, 253},
    {267, 301, 312, 319, 327, 327, 327, 327, 312, 293, 267}, {267, 301, 312, 319, 327, 334, 334, 334, 319, 305, 275}};

/* The converter's capacity factor and torque ratio, by its speed ratio. */
static const double SLIPS[] = {0,    0.1,  0.2,  0.3,  0.4,  0.5,  0.6,  0.7, 0.8,  0.81, 0.82,
                               0.83, 0.84, 0.85, 0.86, 0.87, 0.88, 0.89, 0.9, 0.92, 0.94};
static const double CAPACITIES[] = {137.47, 137.07, 135.86, 135.66, 137.57, 140.37, 145.27, 152.87, 162.98, 164.28, 166.18,
                                    167.98, 170.08, 172.78, 175.38, 179.59, 183.59, 189.89, 197.69, 215.90, 244.52};
static const double TORQUE_RATIOS[] = {2.232, 2.075, 1.975, 1.846, 1.720, 1.564, 1.409, 1.254, 1.096, 1.080, 1.061,
                                       1.043, 1.028, 1.012, 1.002, 1.002, 1.001, 0.998, 0.999, 1.001, 1.002};

/* Where `x` lies among rising knots, as a row and a share of the way to the next. The end pieces go on. */
static int locate(const double *knots, int count, double x, double *share) {
    int row = 0;
    while (row < count - 2 && x > knots[row + 1]) row++;
    *share = (x - knots[row]) / (knots[row + 1] - knots[row]);
    return row;
}

static double blend(const double *pair, double share) { return pair[0] + share * (pair[1] - pair[0]); }

static double engine_torque(double throttle, double rpm) {
    double share, place = (rpm - 800) / 400;
    const int row = locate(THROTTLES, 10, throttle, &share), column = place < 1 ? 0 : place < 9 ? (int)place : 9;
    const double rows[] = {blend(TORQUES[row] + column, place - column), blend(TORQUES[row + 1] + column, place - column)};
    return blend(rows, share);
}

static double within(double x, double lo, double hi) { return x < lo ? lo : x > hi ? hi : x; }

static void start(double *v) { v[ERPM] = 1000, v[THROTTLE] = 50, v[GEAR] = 1; }

static void evaluate(double *v, double time) {
    const double ratio = GEAR_RATIOS[(int)within(v[GEAR], 1, 4) - 1], rpm = within(v[ERPM], SLOWEST, FASTEST);
    v[V] = 2 * 3.14159265358979323846 * v[NW] / 88;
    v[TRPM] = FINAL_DRIVE * v[NW];
    double share;
    const int row = locate(SLIPS, 21, ratio * v[TRPM] / rpm, &share);
    const double root = rpm / blend(CAPACITIES + row, share);
    v[TI] = root * root;
    v[TO] = ratio * blend(TORQUE_RATIOS + row, within(share, 0, 1)) * v[TI];

    const double spin = (engine_torque(v[THROTTLE], rpm) - v[TI]) / 0.0219915;
    const double load = ((v[V] > 0) - (v[V] < 0)) * (40 + 0.02 * v[V] * v[V] + v[BRAKE]);
    v[DER_ERPM] = (rpm == SLOWEST && spin < 0) || (rpm == FASTEST && spin > 0) ? 0 : spin;
    v[DER_NW] = (FINAL_DRIVE * v[TO] - load) / 12.0941;
}

static double update(double *v, double time) { return v[ERPM] = within(v[ERPM], SLOWEST, FASTEST), INFINITY; }

#include "fmureach_runtime.h"
