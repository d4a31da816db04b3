/* Plain PID has no add-on. */
static void add_on(law_loop *loop, const float *e, const float *e_dot, float dt, int saturated,
                   float *out)
{
    (void)loop, (void)e, (void)e_dot, (void)dt, (void)saturated;
    for (int i = 0; i < LAW_N; i++) out[i] = 0.0f;
}
