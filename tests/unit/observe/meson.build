unit_sources += files('decode.c')
unit_sources += files('log.c', 'log_stream.c')
