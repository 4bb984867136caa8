# Three tiers from one template. Copy `profiles` and `clients` into a gateway's config, or try them:
#   spillway replay -c config/tiers.yaml access.log
# While the gateway runs:
#   spillway profile assign x-tenant=initech silver
#   spillway profile set gold limit=90000

services:
  api: {}

clients:
  identify_by: [header:X-Tenant, address]
  profiles: [bronze]       # for whoever is in no group
  always: [per_address]    # anyone can type a header, so addresses are limited too
  groups:                  # the first that matches
    - {match: [x-tenant=acme], profiles: [gold]}
    - {match: [x-tenant=globex], profiles: [silver]}

profiles:
  # The template. Its rules hold for every tier; its params are all that a tier can set.
  bronze:
    window: 1m
    params:
      limit: 600      # cost, which is one for each request unless request_types says otherwise
      parallel: 4     # requests under way at once
      budget: 30s     # of server time
    rules:
      # A warning first, so that a client can slow down by itself.
      - {when: cost > 0.8 * limit, then: warn}
      # Past its limit it is still served, from the quarantine pool, until it has calmed down.
      - {when: cost > limit, then: quarantine, until: cost < limit / 2}
      - {when: duration > budget, then: quarantine}
      # Far past it, not even there.
      - {when: cost > 3 * limit, then: reject}
      # A burst waits its turn.
      - {when: concurrent > parallel, then: queue 5s}
      # Guessing at passwords is not a matter of tier.
      - {when: denied > 50, then: [reject, suspend 10m, suspend]}

  silver: {extends: bronze, params: {limit: 6000, parallel: 16, budget: 5m}}
  gold: {extends: bronze, params: {limit: 60000, parallel: 64, budget: 30m}}

  per_address:    # above what one gold client may send
    per: address
    rules:
      - {when: cost > 200000, then: reject}
