/* Rules that escalate. A step holds for one window from the breach that began it, the next breach
 * after that begins the next, and ten clean windows start the list over. */
#pragma once

#include "policy/hearing.h"

uint64_t ladder_key(const struct family *family, const struct config_rule *rule,
                    uint64_t subject_id);

/* The step that a breach would take now. */
const struct config_step *ladder_step(const struct hearing *hearing, const struct finding *finding,
                                      const struct config_rule *rule);

/* The same, and remembers the breach. */
const struct config_step *ladder_climb(const struct hearing *hearing, const struct finding *finding,
                                       const struct config_rule *rule);
