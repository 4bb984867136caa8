unit_sources += files('address.c', 'block.c', 'date.c', 'digits.c', 'hash.c', 'heap.c', 'memory.c', 'suggest.c',
                      'text.c', 'units.c', 'wheel.c')
unit_sources += files('schedule.c')
unit_sources += files('base64.c', 'leaders.c')
