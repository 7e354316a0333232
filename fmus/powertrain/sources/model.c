/* Air-fuel control of an engine: the hybrid I/O automaton model of Jin and others (2014).
 *
 * The controller samples every 0.01 s, so the whole model advances on that tick. At full throttle the
 * pressure sits at 0.9999, where its equation is stiff, so the plant has an implicit solver of its own. */

#include <math.h>

enum { TH, P, LAMBDA, PE, I, F, TH_IN, CONTROL, NEXT_TICK, VALUES };
enum { STARTUP = 1, NORMAL, POWERUP, SENSORFAIL };
#define STATES 0
#define INDICATORS 0
#define MAX_STEP 0.01

static const double TICK = 0.01, ENGINE_SPEED = 104.72, FILLING = 0.41328;

static void start(double *v) {
    v[TH] = v[TH_IN] = 8.8, v[P] = 0.9833, v[LAMBDA] = 14.7, v[PE] = 0.982, v[F] = 0.6537, v[CONTROL] = STARTUP;
    v[NEXT_TICK] = NAN;
}

static void evaluate(double *v, double time) {}

static double opening(double th) { return 2.821 + th * (-0.05231 + th * (0.10299 - 0.00063 * th)); }

static double pumped(double p) {
    return -0.366 + ENGINE_SPEED * p * (0.08979 - 0.0337 * p + 0.0001 * ENGINE_SPEED);
}

/* Solves p = from + h p'(p). With the pumped air held at a guess, this is a quadratic equation. */
static double implicit_pressure(double from, double h, double th, double guess) {
    const double a = 2 * h * FILLING * opening(th);
    for (int pass = 0; pass < 2; pass++) {
        const double b = fmin(fmax(from - h * FILLING * 0.9 * pumped(guess), 0), 1);
        guess = (2 * b + a * a + a * sqrt(a * a + 4 * b * (1 - b))) / (2 + 2 * a * a);
    }
    return guess;
}

/* One tick. The throttle and the ratio relax exactly; the pressure takes a two-stage, L-stable step. */
static void advance_plant(double *v) {
    const double STAGE = 0.29289321881345248; /* 1 - 1/sqrt(2) */
    const double p = v[P], gap = v[TH] - v[TH_IN];
    const double early = implicit_pressure(p, STAGE * TICK, v[TH_IN] + gap * exp(-10 * STAGE * TICK), p);
    v[TH] = v[TH_IN] + gap * exp(-10 * TICK);
    v[P] = implicit_pressure(p + (1 - STAGE) / STAGE * (early - p), STAGE * TICK, v[TH], early);
    const double settled = 0.9 * ((1 - STAGE) * pumped(early) + STAGE * pumped(v[P])) / v[F];
    v[LAMBDA] = settled + (v[LAMBDA] - settled) * exp(-4 * TICK);
}

static void advance_controller(double *v) {
    const double air = 2 * opening(v[TH]) * sqrt(v[P] * (1 - v[P])), error = v[LAMBDA] - 14.7;
    v[PE] += TICK * FILLING * (air - pumped(v[PE]));
    v[I] = v[CONTROL] == NORMAL ? v[I] + TICK * 0.14 * error : 0;
    const double correction = v[CONTROL] == NORMAL ? 1 + v[I] + 0.04 * error : 1;
    v[F] = fmin(fmax(correction * pumped(v[PE]) / (v[CONTROL] == POWERUP ? 12.5 : 14.7), 0.13), 1.66);
}

static double update(double *v, double time) {
    if (isnan(v[NEXT_TICK])) v[NEXT_TICK] = round(time / TICK) + 1;
    if (time >= (v[NEXT_TICK] - 1e-6) * TICK) {
        advance_plant(v);
        advance_controller(v);
        v[NEXT_TICK]++;
    }
    return v[NEXT_TICK] * TICK;
}

#include "fmureach_runtime.h"
