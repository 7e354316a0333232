/* ARCH-COMP's benchmark AT, after Hoxha, Abbas and Fainekos, with the figures of MathWorks' automatic transmission demo.
 * As there, the solver is Dormand-Prince at a fixed step, and the shift logic runs at every fourth step. */

#include <math.h>
#include <string.h>

/* WAIT counts the ticks of waiting to shift: upwards if it is positive. WAITED is what it was before the last tick. */
enum { RPM, WHEELS, DER_RPM, DER_WHEELS, SPEED, GEAR, THROTTLE, BRAKE, WAIT, WAITED, MAY_REPEAT, STEPS, VALUES };
#define STATES 2
#define MAX_STEP 0.01

/* Engine torque, by throttle and by engine speed from 800 rpm in steps of 400. */
static const double THROTTLES[] = {0, 20, 30, 40, 50, 60, 70, 80, 90, 100};
static const double TORQUES[][11] = {
    {-40, -44, -49, -53, -57, -61, -65, -70, -74, -78, -82}, {215, 117, 85, 66, 44, 29, 10, -2, -13, -22, -32},
    {245, 208, 178, 148, 122, 104, 85, 66, 48, 33, 18},      {264, 260, 241, 219, 193, 167, 152, 133, 119, 96, 85},
    {264, 279, 282, 275, 260, 238, 223, 208, 189, 171, 152}, {267, 290, 293, 297, 290, 275, 260, 256, 234, 212, 193},
    {267, 297, 305, 305, 305, 301, 293, 282, 267, 249, 226}, {267, 301, 308, 312, 319, 323, 319, 316, 297, 279, 253},
    {267, 301, 312, 319, 327, 327, 327, 327, 312, 293, 267}, {267, 301, 312, 319, 327, 334, 334, 334, 319, 305, 275}};

/* The converter's speed ratio, capacity factor and torque ratio. */
static const double SLIPS[] = {0,    0.1,  0.2,  0.3,  0.4,  0.5,  0.6,  0.7, 0.8,  0.81, 0.82,
                               0.83, 0.84, 0.85, 0.86, 0.87, 0.88, 0.89, 0.9, 0.92, 0.94};
static const double CAPACITIES[] = {137.46520899, 137.06501916, 135.86444965, 135.66435473, 137.56525645, 140.36658531,
                                    145.26891081, 152.87251772, 162.97731110, 164.27792807, 166.17882980, 167.97968406,
                                    170.08068071, 172.78196211, 175.38319605, 179.58518933, 183.58708770, 189.89007763,
                                    197.69377946, 215.90241704, 244.51599038};
static const double GAINS[] = {2.232, 2.075, 1.975, 1.846, 1.720, 1.564, 1.409, 1.254, 1.096, 1.080, 1.061,
                               1.043, 1.028, 1.012, 1.002, 1.002, 1.001, 0.998, 0.999, 1.001, 1.002};

/* For each gear: its ratio, and the speeds at which it is left, by throttle. */
static const double UP_AT[] = {0, 25, 35, 50, 90, 100}, DOWN_AT[] = {0, 5, 40, 50, 90, 100};
static const struct { double ratio, up[6], down[6]; } GEARS[] = {
    {2.393, {10, 10, 15, 23, 40, 40}, {0}},
    {1.45, {30, 30, 30, 41, 70, 70}, {5, 5, 5, 5, 30, 30}},
    {1, {50, 50, 50, 60, 100, 100}, {20, 20, 25, 30, 50, 50}},
    {0.677, {1e6, 1e6, 1e6, 1e6, 1e6, 1e6}, {35, 35, 40, 50, 80, 80}}};

/* The place of `x` among rising knots, counted in rows. Every table goes on straight past its ends. */
static double place(const double *knots, int count, double x) {
    int row = count - 2;
    while (row > 0 && x < knots[row]) row--;
    return row + (x - knots[row]) / (knots[row + 1] - knots[row]);
}

static int row_of(double at, int count) { return at < 1 ? 0 : at < count - 2 ? (int)at : count - 2; }

static double lookup(const double *table, int count, double at) {
    const int row = row_of(at, count);
    return table[row] + (at - row) * (table[row + 1] - table[row]);
}

static double limited(double rpm) { return rpm < 600 ? 600 : rpm > 6000 ? 6000 : rpm; }

static void start(double *v) { v[RPM] = 1000, v[GEAR] = 1; }

static void evaluate(double *v, double time) {
    const double rpm = limited(v[RPM]), ratio = 3.23 * GEARS[(int)v[GEAR] - 1].ratio;
    const double slip = place(SLIPS, 21, ratio * v[WHEELS] / rpm), root = rpm / lookup(CAPACITIES, 21, slip);
    const double pedal = place(THROTTLES, 10, v[THROTTLE]), revs = (rpm - 800) / 400;
    const int row = row_of(pedal, 10);
    const double rows[] = {lookup(TORQUES[row], 11, revs), lookup(TORQUES[row + 1], 11, revs)};
    const double spin = (lookup(rows, 2, pedal - row) - root * root) / 0.021991488283556;
    v[SPEED] = 2 * 3.14159265358979323846 * v[WHEELS] / 88;
    const double load = ((v[SPEED] > 0) - (v[SPEED] < 0)) * (40 + 0.02 * v[SPEED] * v[SPEED] + v[BRAKE]);
    v[DER_RPM] = (rpm == 600 && spin < 0) || (rpm == 6000 && spin > 0) ? 0 : spin;
    v[DER_WHEELS] = (ratio * lookup(GAINS, 21, slip) * root * root - load) / 12.094147857312473;
}

static void dormand_prince(double *v) {
    static const double weights[6][6] = {
        {1 / 5.0},
        {3 / 40.0, 9 / 40.0},
        {44 / 45.0, -56 / 15.0, 32 / 9.0},
        {19372 / 6561.0, -25360 / 2187.0, 64448 / 6561.0, -212 / 729.0},
        {9017 / 3168.0, -355 / 33.0, 46732 / 5247.0, 49 / 176.0, -5103 / 18656.0},
        {35 / 384.0, 0, 500 / 1113.0, 125 / 192.0, -2187 / 6784.0, 11 / 84.0}};
    double from[STATES], slopes[6][STATES];
    memcpy(from, v, sizeof from);
    for (int stage = 0; stage < 6; stage++) {
        evaluate(v, 0);
        memcpy(slopes[stage], v + STATES, sizeof from);
        memcpy(v, from, sizeof from);
        for (int earlier = 0; earlier <= stage; earlier++)
            for (int i = 0; i < STATES; i++) v[i] += MAX_STEP * weights[stage][earlier] * slopes[earlier][i];
    }
    v[RPM] = limited(v[RPM]);
}

static void tick(double *v) {
    evaluate(v, 0);
    const int gear = (int)v[GEAR] - 1, way = (v[WAIT] > 0) - (v[WAIT] < 0);
    const double above = v[SPEED] - lookup(GEARS[gear].up, 6, place(UP_AT, 6, v[THROTTLE]));
    const double below = lookup(GEARS[gear].down, 6, place(DOWN_AT, 6, v[THROTTLE])) - v[SPEED];
    v[WAITED] = v[WAIT], v[MAY_REPEAT] = 1;
    if (way == 0) v[WAIT] = above > 0 ? 1 : below > 0 && gear > 0 ? -1 : 0;
    else if ((way > 0 ? above : below) < 0) v[WAIT] = 0;
    else if (v[WAIT] == way) v[WAIT] += way;
    else v[GEAR] += way, v[WAIT] = v[MAY_REPEAT] = 0;
}

/* A tick at the end of a step is taken again with the next step's throttle, unless its shift has been seen. */
static void advance(double *v, double step) {
    if (v[MAY_REPEAT]) v[WAIT] = v[WAITED], tick(v);
    for (long left = lround(step / MAX_STEP); left > 0; left--) {
        dormand_prince(v);
        v[MAY_REPEAT] = 0;
        if ((long)++v[STEPS] % 4 == 0) tick(v);
    }
}

#define HOOK(m, moment) (moment == STEPPING ? advance(m->v, m->step), m->time += m->step, m->stale = true, OK : OK)

#include "fmureach_runtime.h"
