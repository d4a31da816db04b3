/* The rate of each measured output y, through the filter with which the gains were tuned.
 * Call it once a step. e_dot is this rate, minus that of the reference. */
void law_rate(law_filter *filter, const float *y, float dt, float *rate)
{
    for (int i = 0; i < LAW_N; i++) {
        const float change = filter->started ? y[i] - filter->reading[i] : 0.0f;
        filter->reading[i] = y[i];
        filter->rate[i] = (LAW_RATE_FILTER * filter->rate[i] + change) / (LAW_RATE_FILTER + dt);
        rate[i] = filter->rate[i];
    }
    filter->started = 1;
}
