unit_sources += files('findings.c', 'relay.c')
