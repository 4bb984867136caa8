# A gateway on two PCI ports. Clients arrive on the first; the second carries a VLAN for each pool.

cores: {control: 0, workers: [1, 2, 3, 4]}    # on the ports' NUMA node
state: /var/lib/spillway
limits: {connections: 1000000, clients: 1000000}

links:
  outside:
    device: "0000:3b:00.0"
    addresses: [192.0.2.1/24, "2001:db8::1/64"]
    routes: {default: [192.0.2.254, "fe80::1"]}
  main: {device: "0000:3b:00.1", vlan: 10, addresses: [10.1.0.1/24]}
  quarantine: {device: "0000:3b:00.1", vlan: 20, addresses: [10.2.0.1/24]}

services:
  api:
    listen: [192.0.2.1:80, "[2001:db8::1]:80"]
    pools:
      main:
        servers: [10.1.0.2:8080, 10.1.0.3:8080]
        health: {every: 2s}    # connects; with a `path`, it asks for that
      quarantine:    # small, and expected to be slow
        {servers: [10.2.0.2:8080], max_concurrent: 8, queue: 100, timeout: 2m}

clients:
  identify_by: [header:X-Tenant, address]
  trusted_proxies: [192.0.2.128/28]    # these check X-Tenant, and add X-Forwarded-For
  names_from: trusted_proxies
  profiles: [standard]

request_types:
  search:    # a short prefix matches more rows
    match: {method: GET, path: /search}
    weight: "max(1, 5 - len(query.prefix))"

profiles:
  standard:
    window: 1m
    params: {limit: 600}
    rules:
      - {when: cost > limit, then: quarantine, until: cost < limit / 2}
      - {when: cost > 10 * limit, then: reject}

quarantine: {min_stay: 1m}
