#pragma once

/* Swaps two objects of one type. Each is evaluated twice. */
#define EXCHANGE(one, other)                                                                       \
    do {                                                                                           \
        __typeof__(one) held_ = (one);                                                             \
        (one) = (other);                                                                           \
        (other) = held_;                                                                           \
    } while (0)
