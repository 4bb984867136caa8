/* One run of a load on a rig: warming up, measuring, and waiting for the last answers. */
#pragma once

#include "bench/bench.h"

/* Launches the workers. `plan->shape` is whole. False when memory is short. */
bool session_run(const struct bench_plan *plan, struct rig *rig, struct bench_result *result);
