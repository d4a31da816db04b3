/* Rescale the integral after a change of gains, so that its part of the command stays. */
static void keep_integral_part(law_loop *loop, int i)
{
    const float gain = loop->gains.Lambda[i] * loop->gains.lambda2[i];
    if (gain == loop->integral_gain[i]) return;
    const float part = loop->integral_gain[i] * loop->integral[i] + loop->kept_part[i];
    loop->integral_gain[i] = gain;
    loop->integral[i] = gain > 0.0f ? part / gain : 0.0f;
    loop->kept_part[i] = gain > 0.0f ? 0.0f : part;
}

/* Take in this step's error. The result is PID's part of the input, -Lambda s. */
static void take_error(law_loop *loop, const float *e, const float *e_dot, float dt, float *pid)
{
    law_gains *g = &loop->gains;
    for (int i = 0; i < LAW_N; i++) {
        const float rate = adopt_gains(g, i) * e_dot[i];
        if (LAW_ANTI_WINDUP) keep_integral_part(loop, i);
        loop->integral_before[i] = loop->integral[i];
        loop->integral[i] += e[i] * dt;
        loop->s[i] = rate + g->lambda1[i] * e[i] + g->lambda2[i] * loop->integral[i];
        pid[i] = -g->Lambda[i] * loop->s[i] - loop->kept_part[i];
    }
}

/* Take this step's error out of an integral again, if it drives u further beyond a limit. */
static void stop_windup(law_loop *loop, const float *e, const float *excess)
{
    for (int i = 0; i < LAW_N; i++)
        if (LAW_ANTI_WINDUP && excess[i] * e[i] < 0.0f) loop->integral[i] = loop->integral_before[i];
}

static int beyond_limits(const law_loop *loop, const float *command)
{
    int beyond = 0;
    for (int i = 0; i < LAW_N; i++)
        beyond |= command[i] < loop->lowest[i] || command[i] > loop->highest[i];
    return beyond;
}

/* `excess` is what the limits took off each command. */
static void offset_and_limit(const law_loop *loop, float *command, float *excess)
{
    for (int i = 0; i < LAW_N; i++) {
        const float wanted = command[i] + loop->gains.offset[i];
        command[i] = wanted;
        if (wanted < loop->lowest[i]) command[i] = loop->lowest[i];
        if (wanted > loop->highest[i]) command[i] = loop->highest[i];
        excess[i] = wanted - command[i];
    }
}
