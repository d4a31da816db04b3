/* A PID loop's three terms, in its output's unit, stand for e, its rate and its integral. */
static float loop_add_on(law_loop *loop, float error, float damping, float integral, float dt,
                         int saturated)
{
    float out;
    loop->integral[0] = integral;
    loop->s[0] = error + damping + integral;
    add_on(loop, &error, &damping, dt, saturated, &out);
    return out;
}
