/* Take in this step's error. The result is PID's part of the input, -Lambda s. */
static void take_error(law_loop *loop, const float *e, const float *e_dot, float dt, float *pid)
{
    const law_gains *g = &loop->gains;
    for (int i = 0; i < LAW_N; i++) {
        loop->integral[i] += e[i] * dt;
        loop->s[i] = e_dot[i] + g->lambda1[i] * e[i] + g->lambda2[i] * loop->integral[i];
        pid[i] = -g->Lambda[i] * loop->s[i];
    }
}

static int beyond_limits(const law_loop *loop, const float *command)
{
    int beyond = 0;
    for (int i = 0; i < LAW_N; i++)
        beyond |= command[i] < loop->lowest[i] || command[i] > loop->highest[i];
    return beyond;
}

static void offset_and_limit(const law_loop *loop, float *command)
{
    for (int i = 0; i < LAW_N; i++) {
        command[i] += loop->gains.offset[i];
        if (command[i] < loop->lowest[i]) command[i] = loop->lowest[i];
        if (command[i] > loop->highest[i]) command[i] = loop->highest[i];
    }
}
