lib_sources += files(
    'address.c', 'base64.c', 'date.c', 'error.c', 'hash.c', 'heap.c', 'mac.c', 'memory.c',
    'printable.c', 'schedule.c', 'suggest.c', 'text.c', 'units.c', 'wheel.c', 'zone.c',
    'zone_footer.c')
