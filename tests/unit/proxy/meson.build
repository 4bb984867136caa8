unit_sources += files('gate.c')
