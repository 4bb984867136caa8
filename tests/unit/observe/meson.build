unit_sources += files()
unit_sources += files('log.c', 'log_stream.c')
