unit_sources += files('checksum.c', 'frame.c', 'input.c', 'neighbour.c', 'ranges.c', 'stand.c')
