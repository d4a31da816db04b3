static void allocate(const float *allocation, const float *u, float *command)
{
    for (int i = 0; i < LAW_N; i++) {
        command[i] = 0.0f;
        for (int j = 0; j < LAW_N; j++) command[i] += allocation[i * LAW_N + j] * u[j];
    }
}

/* The force u on each axis, for the error e = q - q_desired and its rate, dt seconds after the
 * last step. Each holds LAW_N numbers. It knows nothing of the actuators: see law_actuate. */
void law_step(law_state *state, const float *e, const float *e_dot, float dt, float *u)
{
    float pid[LAW_N], extra[LAW_N];
    take_error(state, e, e_dot, dt, pid);
    add_on(state, e, e_dot, dt, 0, extra);
    for (int i = 0; i < LAW_N; i++) u[i] = pid[i] - extra[i];
}

/* In place of law_step: each actuator's command, within its limits, as in the simulation.
 * allocation[i * LAW_N + j] is actuator i's command per unit of force on axis j, just now. */
void law_actuate(law_state *state, const float *e, const float *e_dot, float dt,
                 const float *allocation, float *command)
{
    float u[LAW_N], alone[LAW_N], extra[LAW_N], excess[LAW_N], by_axis[LAW_N];
    take_error(state, e, e_dot, dt, u);
    allocate(allocation, u, alone);
    add_on(state, e, e_dot, dt, beyond_limits(state, alone), extra);
    for (int i = 0; i < LAW_N; i++) u[i] -= extra[i];
    allocate(allocation, u, command);
    offset_and_limit(state, command, excess);
    for (int j = 0; j < LAW_N; j++) {
        by_axis[j] = 0.0f;
        for (int i = 0; i < LAW_N; i++) by_axis[j] += allocation[i * LAW_N + j] * excess[i];
    }
    stop_windup(state, e, by_axis);
}
