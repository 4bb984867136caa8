app_sources += files('clock.c')
