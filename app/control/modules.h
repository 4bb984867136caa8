/* The parts of the control plane that follow the config, from a start through each reload. */
#pragma once

#include "control/reloader.h"

/* modules_close() is safe after a failure. */
bool modules_open(struct api *api, struct event_base *events, struct error *error);
void modules_close(struct api *api);

/* Gives the first policy the wall clock, and it and the fleet what is stored. */
bool modules_equip(struct api *api, struct policy *policy, struct error *error);

/* These bracket the time for which `api` has a policy and hooks. */
void modules_attend(struct api *api);
void modules_leave(struct api *api);
