# Tries a policy on live traffic without standing in its way. Give the link a copy of the traffic:
# a switch's mirror port, a tap, or a cloud's VXLAN, Geneve or ERSPAN mirror. Nothing is sent there.
# `spillway status`, `clients` and `quarantine list` then show what the gateway would have done.

links:
  span: {device: eth2, mirror: true}

clients:
  profiles: [standard]

profiles:
  standard:
    window: 10s
    rules:
      - {when: requests > 100, then: quarantine}
