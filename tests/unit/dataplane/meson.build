unit_sources += files('intake.c', 'ports.c')
