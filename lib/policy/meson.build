lib_sources += files('classify.c', 'client.c', 'identity.c', 'reading.c', 'weight.c')
