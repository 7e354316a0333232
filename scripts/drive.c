/* Runs the example model whose source is named by MODEL under held inputs, and records its values. For falsify.py. */

#include MODEL

/* `inputs` has a row for each step, and `outputs` gets one for each sample. Their columns are the `set` and the `got`. */
void drive(int steps, double step, int sets, const uint32_t *set, const double *inputs, int gets, const uint32_t *got,
           double *outputs) {
    Model *m = create(true, "");
    fmi2SetReal(m, set, sets, inputs);
    exit_initialization(m);
    fmi2GetReal(m, got, gets, outputs);
    for (int k = 0; k < steps; k++) {
        fmi2SetReal(m, set, sets, inputs + k * sets);
        do_step(m, k * step, step);
        fmi2GetReal(m, got, gets, outputs + (k + 1) * gets);
    }
    free(m);
}
