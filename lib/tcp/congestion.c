/* CUBIC (RFC 9438), in bytes. */
#include <math.h>

#include "tcp/internal.h"

#define INITIAL_SEGMENTS 10 /* RFC 6928 */
#define CUBIC_C          0.4F
#define CUBIC_BETA       0.7F
#define CUBIC_ALPHA      (3 * (1 - CUBIC_BETA) / (1 + CUBIC_BETA))

void tcp_congestion_init(struct tcp *tcp)
{
    tcp->congestion_window = INITIAL_SEGMENTS * tcp->mss;
    tcp->slow_start_threshold = TCP_MOST_BYTES;
}

/* Section 4.2: where the curve stands a round trip from now. */
static float cubic_target(const struct tcp *tcp, millis now)
{
    float scale = CUBIC_C * (float)tcp->mss;
    float peak = (float)tcp->window_before_loss;
    float seconds_to_peak = cbrtf((peak - (float)tcp->slow_start_threshold) / scale);
    float seconds = (float)(now - tcp->loss_at + tcp_rtt_ms(tcp)) / 1000 - seconds_to_peak;

    return peak + scale * seconds * seconds * seconds;
}

OUT_OF_LINE static uint32_t avoid_congestion(struct tcp *tcp, uint32_t acked, millis now)
{
    float window = (float)tcp->congestion_window;
    float share = (float)acked / window;
    float target = fminf(fmaxf(cubic_target(tcp, now), window), 1.5F * window);

    /* Section 4.3: never slower than Reno, which wins on short paths. */
    tcp->reno_window += (uint32_t)ceilf(CUBIC_ALPHA * (float)tcp->mss * share);
    tcp->reno_window = MIN(tcp->reno_window, TCP_MOST_BYTES);
    return MAX(tcp->reno_window, (uint32_t)(window + (target - window) * share));
}

void tcp_congestion_on_ack(struct tcp *tcp, uint32_t acked, millis now)
{
    uint32_t window = tcp->congestion_window;

    /* RFC 7661: a window that is not being used has proved nothing. */
    if (LIKELY(!tcp->uses_window))
        return;
    if (window < tcp->slow_start_threshold)
        window = MIN(window + MIN(acked, window), tcp->slow_start_threshold);
    else if (!tcp->in_recovery && window < TCP_MOST_BYTES)
        window = avoid_congestion(tcp, MIN(acked, window), now);
    tcp->congestion_window = MIN(window, TCP_MOST_BYTES);
}

void tcp_congestion_on_loss(struct tcp *tcp, millis now)
{
    float window = (float)tcp->congestion_window;

    /* Section 4.7: a peak that keeps falling means that others want room. */
    bool is_falling = tcp->congestion_window < tcp->window_before_loss;

    tcp->window_before_loss = (uint32_t)(is_falling ? window * (1 + CUBIC_BETA) / 2 : window);
    tcp->slow_start_threshold = MAX((uint32_t)(window * CUBIC_BETA), 2U * tcp->mss);
    tcp->congestion_window = tcp->slow_start_threshold;
    tcp->reno_window = tcp->slow_start_threshold;
    tcp->loss_at = now;
}

/* RFC 5681 section 4.1. The curve does not advance while nothing is sent (RFC 9438 section 5.8). */
void tcp_congestion_on_idle(struct tcp *tcp, millis now)
{
    if (now - tcp->acked_at <= tcp->rto_ms)
        return;
    tcp->congestion_window = MIN(tcp->congestion_window, INITIAL_SEGMENTS * (uint32_t)tcp->mss);
    tcp->reno_window = MAX(tcp->congestion_window, tcp->slow_start_threshold);
    tcp->loss_at = now;
}
