unit_sources += files('date.c', 'heap.c')
