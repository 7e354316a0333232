/* ARCH-COMP's benchmark CC, after Hu, Lygeros and Sastry. The cars drive towards lower positions.
 * The signs are the benchmark's: a car that is keeping its distance moves backwards. */

#include <math.h>

/* Each follower has two indicators, for the ways out of its mode. */
enum { Y = 0, V = 5, DER_Y = 10, DER_V = 15, EXITS = 20, MODES = 28, THROTTLE = 32, BRAKE, VALUES };
enum { KEEPING, CHASING, BRAKING };
#define STATES 10
#define INDICATORS 8
#define MAX_STEP 0.05

static void start(double *v) {
    for (int car = 0; car < 5; car++) v[Y + car] = 10 * car;
}

static void evaluate(double *v, double time) {
    v[DER_Y] = v[V];
    v[DER_V] = -v[THROTTLE] - v[BRAKE] * v[V];
    for (int car = 1; car < 5; car++) {
        const double mode = v[MODES + car - 1], gap = v[Y + car] - v[Y + car - 1], speed = v[V + car];
        v[DER_Y + car] = mode == KEEPING ? speed : -speed;
        v[DER_V + car] = mode == KEEPING ? 0 : mode == CHASING ? 1 : -speed;
        v[EXITS + 2 * car - 2] = mode == KEEPING ? gap - 15 : mode == CHASING ? 10 - gap : gap - 20;
        v[EXITS + 2 * car - 1] = mode == KEEPING ? 5 - gap : -1;
    }
}

static double update(double *v, double time) {
    for (int moves = 0; moves < 2; moves++, evaluate(v, time))
        for (int follower = 0; follower < 4; follower++) {
            double *mode = v + MODES + follower;
            if (v[EXITS + 2 * follower] >= 0) *mode = *mode == CHASING ? KEEPING : CHASING;
            else if (v[EXITS + 2 * follower + 1] >= 0) *mode = BRAKING;
        }
    return INFINITY;
}

#include "fmureach_runtime.h"
