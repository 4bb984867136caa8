/* A service's `billing`. */
#pragma once

/* In whatever currency the operator has in mind. */
struct config_billing {
    double per_request;
    double per_cost;
    double per_gb; /* of 10^9 bytes */
    double markup; /* 0.2 adds a fifth */
};
