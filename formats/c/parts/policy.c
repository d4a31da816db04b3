static float within(float x, float low, float high)
{
    return x < low ? low : x > high ? high : x;
}

/* y = matrix x + bias */
static void dense(const float *matrix, const float *bias, int rows, int columns, const float *x,
                  float *y)
{
    for (int i = 0; i < rows; i++) {
        float sum = 0.0f;
        for (int j = 0; j < columns; j++) sum += matrix[i * columns + j] * x[j];
        y[i] = sum + bias[i];
    }
}

/* The action in [-1, 1] for one output of the network. The knots stand for evenly spaced actions. */
static float geared(const float *knots, float output)
{
    int k = 0;
    while (k < KNOTS - 2 && output > knots[k + 1]) k++;
    const float part = within((output - knots[k]) / (knots[k + 1] - knots[k]), 0.0f, 1.0f);
    return ((float)(2 * k - (KNOTS - 1)) + 2.0f * part) / (float)(KNOTS - 1);
}

/* The LAW_SCHEDULED gains for LAW_OBSERVED observations. Call it every LAW_ACTION_PERIOD seconds. */
void law_policy(const float *observation, float *gains)
{
    float x[WIDEST], y[WIDEST];
    for (int i = 0; i < LAW_OBSERVED; i++)
        x[i] = within((observation[i] - mean[i]) / deviation[i], -LARGEST_INPUT, LARGEST_INPUT);
    for (int k = 0; k < LAYERS; k++) {
        dense(weights[k], biases[k], widths[k + 1], widths[k], x, y);
        for (int i = 0; i < widths[k + 1]; i++)
            x[i] = k < LAYERS - 1 || SQUASH ? tanhf(y[i]) : within(y[i], -1.0f, 1.0f);
    }
    for (int i = 0; i < LAW_SCHEDULED; i++) {
        const struct scale *scale = &scales[i];
        const float action = geared(gearing + scale->output * KNOTS, x[scale->output]);
        const float shift = action * (action > 0.0f ? scale->up : scale->down);
        const float gain = scale->logarithmic ? scale->centre * expf(shift) : scale->centre + shift;
        gains[i] = within(gain, scale->low, scale->high);
    }
}
