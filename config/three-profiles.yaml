# Three profiles of three rules each, over most measures, with limits that `spillway bench -c` does
# not reach. `tools/benchmark profiles` compares its rate with the default, whose weight it has.

clients:
  identify_by: [header:X-Tenant, address]
  profiles: [burst, daily]
  always: [per_address]

request_types:
  search:
    match: {method: GET, path: /v1/items}
    weight: "max(1, 5 - len(query.prefix))"

profiles:
  burst:
    window: 10s
    rules:
      - {when: concurrent > 10000, then: queue 5s}
      - {when: cost > 1000000000, then: quarantine}
      - {when: duration > 100d, then: delay 100ms}
  daily:
    window: 24h
    rules:
      - {when: cost > 1000000000000, then: reject}
      - {when: bytes > 1000TB, then: warn}
      - {when: cpu > 1h or disk_ops > 1000000, then: notify}
  per_address:
    per: address
    rules:
      - {when: requests > 1000000000, then: quarantine}
      - {when: errors > 1000 and errors > requests / 2, then: reject}
      - {when: denied > 50, then: [reject, suspend 10m]}
