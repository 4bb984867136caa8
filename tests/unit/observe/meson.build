unit_sources += files('contents.c', 'decode.c', 'preface.c')
unit_sources += files('log.c', 'log_stream.c')
unit_sources += files('messages.c', 'observer.c', 'pairing.c', 'reassembly.c', 'tags.c')
