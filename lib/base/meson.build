lib_sources += files('address.c', 'date.c', 'error.c', 'hash.c', 'heap.c', 'mac.c', 'memory.c',
                     'printable.c', 'suggest.c', 'text.c', 'units.c', 'wheel.c')
lib_sources += files('schedule.c', 'zone.c', 'zone_footer.c')
lib_sources += files('base64.c')
