unit_sources += files('checksum.c', 'input.c', 'neighbour.c', 'ranges.c', 'usual.c')
