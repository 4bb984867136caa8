unit_sources += files('census.c', 'gate.c')
unit_sources += files('tally.c', 'tap.c')
unit_sources += files('fleet.c')
