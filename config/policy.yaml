# A policy alone, to use offline:  spillway try -c config/policy.yaml REQUEST_FILE

services:
  api: {}

clients:
  identify_by: [header:X-Tenant, address]
  profiles: [standard]
  always: [per_address]    # anyone can type a header, so addresses are limited too

request_types:    # the first that matches; else "default", with weight 1
  search:
    match: {method: GET, path: /search}
    weight: "max(1, 5 - len(query.prefix))"
  batch:
    match: {path: /items, query: [ids]}
    weight: "2 * count(query.ids)"
  export:
    match: {path: "/reports/{format}"}
    weight: "if(path.format == 'pdf', 10, 1) * max(1, num(query.pages, 1))"
  upload:
    match: {method: [POST, PUT], path: "/files/*"}
    weight: "1 + body_bytes / 100KB"

profiles:
  standard:
    window: 1m
    params: {limit: 600}
    rules:
      - {when: cost > limit, then: quarantine, until: cost < limit / 2}
  per_address:
    per: address
    rules:
      - {when: cost > 20000, then: reject}
