unit_sources += files('api.c', 'control.c', 'stage.c')
