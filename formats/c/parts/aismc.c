/* Adaptive integral sliding-mode control: rho sat(s / mu), with a linear leak. */
static void add_on(law_loop *loop, const float *e, const float *e_dot, float dt, int saturated,
                   float *out)
{
    float xi_squared = 0.0f;
    for (int i = 0; i < LAW_N; i++) {
        out[i] = 0.0f;
        xi_squared += e[i] * e[i] + e_dot[i] * e_dot[i] + loop->integral[i] * loop->integral[i];
    }
    switch_and_adapt(loop, xi_squared, loop->theta, dt, saturated, out);
}
