# The least that a gateway needs, on kernel interfaces such as veths: no DPDK driver to bind.
# The addresses are the gateway's own, so do not give them to the kernel as well.

links:
  outside: {device: eth1, addresses: [192.0.2.1/24], routes: {default: 192.0.2.254}}
  inside: {device: eth2, addresses: [10.1.0.1/24]}

services:
  web:
    listen: [192.0.2.1:80]
    pools:
      main: [10.1.0.2:8080]
      quarantine: [10.1.0.3:8080]

clients:
  profiles: [standard]

profiles:
  standard:
    window: 10s
    rules:
      - {when: requests > 100, then: quarantine}
