unit_sources += files('date.c', 'heap.c', 'suggest.c', 'units.c')
