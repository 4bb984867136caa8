# For `promtool test rules`. Each alert that divides or derives has a series on either side of it.
rule_files: [../../config/monitoring/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'spillway_answers_total{service="bad", lane="main", code="2xx"}', values: 0+90x30}
      - {series: 'spillway_answers_total{service="bad", lane="main", code="5xx"}', values: 0+10x30}
      - {series: 'spillway_answers_total{service="good", lane="main", code="2xx"}', values: 0+99x30}
      - {series: 'spillway_answers_total{service="good", lane="main", code="5xx"}', values: 0+1x30}
      - {series: 'spillway_requests_total{service="bad", verdict="main"}', values: 0+40x30}
      - {series: 'spillway_requests_total{service="bad", verdict="quarantine"}', values: 0+60x30}
      - {series: 'spillway_requests_total{service="good", verdict="main"}', values: 0+60x30}
      - {series: 'spillway_requests_total{service="good", verdict="rejected"}', values: 0+40x30}
      - {series: 'spillway_requests_total{service="", verdict="rejected"}', values: 0+5x30}
      - {series: 'spillway_table_entries{table="clients"}', values: 90x30}
      - {series: 'spillway_table_capacity{table="clients"}', values: 100x30}
      - {series: 'spillway_table_entries{table="buffers"}', values: 70x30}
      - {series: 'spillway_table_capacity{table="buffers"}', values: 100x30}
      - {series: 'spillway_worker_busy_seconds_total{worker="0"}', values: 0+58x30}
      - {series: 'spillway_worker_busy_seconds_total{worker="1"}', values: 0+50x30}
      - {series: 'spillway_server_state{service="bad", server="a", state="up"}', values: 0x30}
      - {series: 'spillway_server_state{service="bad", server="a", state="down"}', values: 1x30}
      - {series: 'spillway_server_state{service="good", server="a", state="up"}', values: 1x30}
      - {series: 'spillway_server_state{service="good", server="b", state="up"}', values: 0x30}
      - {series: 'spillway_server_state{service="good", server="b", state="drained"}', values: 1x30}
    promql_expr_test:
      - expr: count by (alertname, service, table, worker) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples:
          - {labels: '{alertname="SpillwayPoolDown", service="bad"}', value: 1}
          - {labels: '{alertname="SpillwayServerDown", service="bad"}', value: 1}
          - {labels: '{alertname="SpillwayServerErrors", service="bad"}', value: 1}
          - {labels: '{alertname="SpillwayMostRequestsDiverted", service="bad"}', value: 1}
          - {labels: '{alertname="SpillwayTableNearlyFull", table="clients"}', value: 1}
          - {labels: '{alertname="SpillwayWorkerBusy", worker="0"}', value: 1}
