unit_sources += files('date.c')
