/* ARCH-COMP's benchmark SC, after Yaghoubi and Fainekos: a condenser under a recurrent network of three neurons. */

#include <math.h>

/* The network's memory is two filters in a row for each neuron. */
enum { P, T, MEASURED, FLOW, MEMORY, DER = 10, STEAM = 20, SET_POINT, VALUES };
#define STATES 10
#define INDICATORS 0
#define MAX_STEP 0.025

static const double NOMINAL_FLOW = 107.8880952381;

/* The temperature of saturation and the latent heat, at pressures from 50 in steps of 10. */
static const double SATURATION[] = {81.3167, 85.9258, 89.9315, 93.4854, 96.6870, 99.6059, 102.2923};
static const double LATENT[] = {2305.42, 2293.64, 2283.30, 2274.05, 2265.65, 2257.92, 2250.76};

static const struct { double input, bias, output, memory[6]; } NEURONS[] = {
    {-0.3693225496, 0.4012905030, -0.2274931356,
     {0.4476985445, 1.1961840316, 1.1412233787, 0.7200162302, -0.3754712515, -0.6154676090}},
    {0.3711119943, -0.1247573506, 2.0804967760,
     {-0.1666873036, -0.0164329417, -0.2213279634, -0.0372062241, 0.0598746719, 0.0802025927}},
    {-0.5273628058, -1.3584541012, -0.5664480989,
     {0.2418764426, -0.6696328524, -1.0984401489, 0.0291098047, 1.3722216833, 0.6616690667}}};

static double by_pressure(const double *table, double pressure) {
    const double at = (pressure - 50) / 10;
    const int row = (int)fmin(fmax(at, 0), 5);
    return table[row] + (at - row) * (table[row + 1] - table[row]);
}

static void start(double *v) { v[P] = v[MEASURED] = v[SET_POINT] = 90, v[T] = 80, v[FLOW] = NOMINAL_FLOW, v[STEAM] = 4; }

static void evaluate(double *v, double time) {
    const double error = 2 * (v[MEASURED] - v[SET_POINT] + 3.7742393716738) / 9.5739824941782 - 1;
    double output = -0.33227866684137;
    for (int i = 0; i < 3; i++) {
        double sum = NEURONS[i].input * error + NEURONS[i].bias;
        for (int j = 0; j < 6; j++) sum += NEURONS[i].memory[j] * v[MEMORY + j];
        const double activity = tanh(sum);
        output += NEURONS[i].output * activity;
        v[DER + MEMORY + i] = activity - 10 * v[MEMORY + i];
        v[DER + MEMORY + 3 + i] = v[MEMORY + i] - 10 * v[MEMORY + 3 + i];
    }
    const double demand = NOMINAL_FLOW + (output + 1) / 2 * 97.734333710999 - 30.855068745036;
    const double steam = by_pressure(SATURATION, v[P]), resistance = 0.0872924756541668 / pow(v[FLOW], 0.8) + 0.00073786772008033;
    const double heat = (v[T] - 60) / log((steam - 60) / (steam - v[T])) / resistance;
    v[DER + P] = 0.461526 / 3 * steam * (v[STEAM] - heat / by_pressure(LATENT, v[P]));
    v[DER + T] = (heat / 4.2 + v[FLOW] * (60 - v[T])) / 500;
    v[DER + MEASURED] = (v[P] - v[MEASURED]) / 0.5;
    v[DER + FLOW] = fmin(fmax(demand, 0), 200) - v[FLOW];
}

static double update(double *v, double time) {
    v[SET_POINT] = time < 2 - 1e-9 ? 90 : 87;
    return v[SET_POINT] == 90 ? 2 : INFINITY;
}

#include "fmureach_runtime.h"
