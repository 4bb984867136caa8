unit_sources += files('ports.c')
