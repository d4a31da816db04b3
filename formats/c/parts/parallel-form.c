/* Find Lambda, lambda1 and lambda2 from Kp, Ki and Kd. Returns the weight of the rate in s. */
static float adopt_gains(law_gains *g, int i)
{
    g->Lambda[i] = g->Kd[i] > 0.0f ? g->Kd[i] : g->Kp[i] > 0.0f ? g->Kp[i] : 1.0f;
    g->lambda1[i] = g->Kp[i] / g->Lambda[i];
    g->lambda2[i] = g->Ki[i] / g->Lambda[i];
    return g->Kd[i] > 0.0f ? 1.0f : 0.0f;
}
