/* The super-twisting algorithm: k1 sqrt|s| sign(s), and the integral of k2 sign(s). */
static void add_on(law_loop *loop, const float *e, const float *e_dot, float dt, int saturated,
                   float *out)
{
    (void)e, (void)e_dot;
    for (int i = 0; i < LAW_N; i++) {
        const float s = loop->s[i], sign = (float)((s > 0.0f) - (s < 0.0f));
        if (!saturated) loop->twist[i] += loop->gains.k2[i] * sign * dt;
        out[i] = loop->gains.k1[i] * sqrtf(fabsf(s)) * sign + loop->twist[i];
    }
}
