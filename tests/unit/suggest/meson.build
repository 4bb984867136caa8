unit_sources += files('paths.c')
