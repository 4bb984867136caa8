app_sources += files('source.c')
