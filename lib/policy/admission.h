/* Lets a request through: counts it, and gives it a ticket if its end matters. */
#pragma once

#include "policy/hearing.h"

void admission_grant(struct hearing *hearing, struct verdict *verdict);
