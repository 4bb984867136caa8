lib_sources += files('address.c', 'error.c', 'hash.c', 'memory.c', 'text.c')
