unit_sources += files('lists.c', 'usage.c')
