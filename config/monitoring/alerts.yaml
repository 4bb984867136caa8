# Alert rules for Prometheus. Name this file under `rule_files`, and call the scrape job "spillway".
groups:
  - name: spillway
    rules:
      - alert: SpillwayDown
        expr: up{job="spillway"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer. See journalctl -u spillway."

      - alert: SpillwayLinkDown
        expr: spillway_link_up == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "Link {{ $labels.link }} has no carrier."

      - alert: SpillwayPoolDown
        expr: sum without (server) (spillway_server_state{state="up"}) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Pool {{ $labels.pool }} of {{ $labels.service }} has no server that is up."

      - alert: SpillwayServerDown
        expr: sum without (state) (avg_over_time(spillway_server_state{state=~"down|ejected"}[5m])) > 0.5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.server }} of {{ $labels.service }} is failing. See spillway server list."

      - alert: SpillwayReloadFailed
        expr: spillway_reload_failing == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The config file was refused, and the old one is in force. spillway status says why."

      - alert: SpillwayServerErrors
        expr: |
          sum without (code) (rate(spillway_answers_total{lane="main", code="5xx"}[5m]))
            / sum without (code) (rate(spillway_answers_total{lane="main"}[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Over 5% of the answers of {{ $labels.service }} are 5xx."

      - alert: SpillwaySlowAnswers
        expr: histogram_quantile(0.99, rate(spillway_answer_latency_seconds_bucket{lane="main"}[5m])) > 2
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One answer in a hundred of {{ $labels.service }} takes over 2 s to begin."

      - alert: SpillwayMostRequestsDiverted
        expr: |
          sum without (verdict) (rate(spillway_requests_total{service!="", verdict!="main"}[5m]))
            / sum without (verdict) (rate(spillway_requests_total[5m])) > 0.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: >-
            Most requests to {{ $labels.service }} are quarantined or rejected: a flood, or a limit
            that is too low. See spillway top.

      - alert: SpillwayPoolRefuses
        expr: rate(spillway_events_total{event=~"pool_unreachable|pool_queue_full|pool_queue_timeouts"}[5m]) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Requests get 503 for {{ $labels.event }}. See spillway status."

      - alert: SpillwayTableNearlyFull
        expr: spillway_table_entries / spillway_table_capacity > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The table of {{ $labels.table }} is over 80% full. Raise it under limits."

      - alert: SpillwayTableOverflowed
        expr: increase(spillway_table_full_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The table of {{ $labels.table }} had no room, so limits were kept less exactly."

      - alert: SpillwayFramesLost
        expr: |
          rate(spillway_drops_total{
            reason=~"device_queue_full|device_no_buffer|no_buffer|buffers_low|transmit_full|handoff_full|connections_full"
          }[5m]) > 10
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Frames are dropped for lack of room: {{ $labels.reason }}."

      - alert: SpillwayWorkerBusy
        expr: rate(spillway_worker_busy_seconds_total[5m]) > 0.9
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Worker {{ $labels.worker }} is busy over 90% of the time. Add to cores.workers."

      - alert: SpillwayMergeLags
        expr: avg_over_time(spillway_merge_lag_seconds[5m]) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Counts reach other workers late. Is something else running on cores.control?"

      - alert: SpillwayAlone
        expr: spillway_cluster_connected == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The box has no NATS, so limits hold for it alone. spillway status says why."

      - alert: SpillwayLogFailing
        expr: spillway_log_failing == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.outlet }} log cannot be written. spillway status says why."

      - alert: SpillwayStoreFailing
        expr: spillway_store_failing == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Changes are not being stored, so a restart would undo them. spillway status says why."

      - alert: SpillwayRecordsDropped
        expr: increase(spillway_records_dropped_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Records for {{ $labels.outlet }} were dropped."
