/* sat(s / mu), or sign(s) when mu = 0. */
static float switching(float s, float mu)
{
    if (mu > 0.0f) return s > mu ? 1.0f : s < -mu ? -1.0f : s / mu;
    return (float)((s > 0.0f) - (s < 0.0f));
}

/* Add rho sat(s / mu) with the current theta, then adapt theta. While saturated, it only leaks. */
static void switch_and_adapt(law_loop *loop, float xi_squared, const float *leaks, float dt,
                             int saturated, float *out)
{
    const float xi_norm = sqrtf(xi_squared);
    const float rho = loop->theta[0] + loop->theta[1] * xi_norm + loop->theta[2] * xi_squared;
    float s_squared = 0.0f;
    for (int i = 0; i < LAW_N; i++) {
        out[i] += rho * switching(loop->s[i], loop->gains.mu[i]);
        s_squared += loop->s[i] * loop->s[i];
    }
    float growth = saturated ? 0.0f : sqrtf(s_squared);
    for (int i = 0; i < 3; i++) {
        const float theta = loop->theta[i] + dt * (growth - loop->gains.beta[i] * leaks[i]);
        loop->theta[i] = theta < 0.0f ? 0.0f : theta;
        growth *= xi_norm;
    }
}
