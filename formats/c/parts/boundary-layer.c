static float sig(float x, float exponent)
{
    return copysignf(powf(fabsf(x), exponent), x);
}

/* Delta(e), given sig^gamma(e). Written in e / epsilon, which cannot overflow. */
static float delta(const law_gains *g, float e, float sig_e)
{
    if (fabsf(e) > g->epsilon) return sig_e;
    const float ratio = e / g->epsilon;
    return powf(g->epsilon, g->gamma) * ratio * (2.0f - g->gamma + (g->gamma - 1.0f) * fabsf(ratio));
}

/* The boundary-layer law of Li, Liu and Baldi: Lambda lambda3 Delta(e) + sigma sig^v(s) + rho sat(s / mu). */
static void add_on(law_loop *loop, const float *e, const float *e_dot, float dt, int saturated,
                   float *out)
{
    const law_gains *g = &loop->gains;
    float leaks[3], xi_squared = 0.0f;
    for (int i = 0; i < 3; i++) leaks[i] = powf(loop->theta[i], g->v);
    for (int i = 0; i < LAW_N; i++) {
        const float sig_e = sig(e[i], g->gamma);
        const float terminal = g->lambda3[i] * delta(g, e[i], sig_e);
        loop->s[i] += terminal;
        out[i] = g->Lambda[i] * terminal + g->sigma[i] * sig(loop->s[i], g->v);
        xi_squared += (e[i] + sig_e) * (e[i] + sig_e) + e_dot[i] * e_dot[i]
                      + loop->integral[i] * loop->integral[i];
    }
    switch_and_adapt(loop, xi_squared, leaks, dt, saturated, out);
}
