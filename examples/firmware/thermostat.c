/*
 * A test of a thermostat's control loop. It feeds the loop made-up readings, and prints how much
 * heat was asked for. Built with -DCHECKED, the loop verifies its calibration before it answers.
 */
#include <stdint.h>
#include <stdio.h>

enum { TAPS = 32, READINGS = 100, SET_POINT = 2100 };

static uint8_t calibration[TAPS * 4];
static uint32_t calibration_sum;
static int16_t readings[TAPS];

/* A real product would cut the heater's power here. */
__attribute__((noipa)) void safe_state(void)
{
    for (;;)
        ;
}

__attribute__((noipa)) static uint32_t sum_of_calibration(void)
{
    uint32_t sum = 0;
    for (unsigned i = 0; i < sizeof calibration; i++)
        sum += calibration[i];
    return sum;
}

__attribute__((noipa)) static void calibrate(void)
{
    for (unsigned i = 0; i < sizeof calibration; i++)
        calibration[i] = (uint8_t)(40 + i * 7 % 50);
    calibration_sum = sum_of_calibration();
}

/* A weighted mean of the latest readings. Each quarter of the day has weights of its own. */
__attribute__((noipa)) static int32_t smooth(unsigned time)
{
    const uint8_t *weights = calibration + time % 4 * TAPS;
    int32_t total = 0;
    for (unsigned age = 0; age < TAPS; age++)
        total += weights[age] * readings[(time - age) % TAPS];
    return total;
}

__attribute__((noipa)) static int32_t heat_for(unsigned time, int16_t reading)
{
    readings[time % TAPS] = reading;
    int32_t heat = SET_POINT * 64 * TAPS - smooth(time);
#ifdef CHECKED
    if (time % TAPS == 0 || time == READINGS - 1)
        if (sum_of_calibration() != calibration_sum)
            safe_state();
#endif
    return heat;
}

int main(void)
{
    int32_t heat = 0;
    calibrate();
    for (unsigned time = 0; time < READINGS; time++)
        heat += heat_for(time, (int16_t)(1800 + time * 37 % 200));
    printf("heat %ld\n", (long)heat);
    return 0;
}
