/* The weight of the error's rate in s. The gains are Lambda, lambda1 and lambda2. */
static float adopt_gains(law_gains *g, int i)
{
    (void)g, (void)i;
    return 1.0f;
}
