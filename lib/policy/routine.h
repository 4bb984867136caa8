/* The short way through a hearing. A busy subject comes many times between two merges, and is
 * mostly far from every limit. All there is to know of it then lies in one delta of the ledger, and
 * all there is to do is to add to that. */
#pragma once

#include "policy/hearing.h"

/* What applying the profiles and admission_grant() come to, for a hearing that has just been
 * opened. False, with nothing counted, unless every subject is of that kind and nothing else is at
 * stake. */
bool routine_admit(struct hearing *hearing, struct verdict *verdict);
