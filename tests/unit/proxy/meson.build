unit_sources += files('gate.c')
unit_sources += files('tally.c', 'tap.c')
unit_sources += files('fleet.c')
