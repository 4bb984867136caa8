unit_sources += files('classify.c', 'client.c', 'desk.c', 'identity.c', 'weight.c')
