unit_sources += files('decode.c')
unit_sources += files('log.c', 'log_stream.c')
unit_sources += files('messages.c', 'observer.c', 'pairing.c', 'reassembly.c', 'tags.c', 'tap.c')
