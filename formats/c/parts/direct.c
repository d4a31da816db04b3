/* The input u for the error e = q - q_desired and its rate, dt seconds after the last step.
 * Each holds LAW_N numbers. u is kept within the state's limits. */
void law_step(law_state *state, const float *e, const float *e_dot, float dt, float *u)
{
    float pid[LAW_N], extra[LAW_N], excess[LAW_N];
    take_error(state, e, e_dot, dt, pid);
    add_on(state, e, e_dot, dt, beyond_limits(state, pid), extra);
    for (int i = 0; i < LAW_N; i++) u[i] = pid[i] - extra[i];
    offset_and_limit(state, u, excess);
    stop_windup(state, e, excess);
}
