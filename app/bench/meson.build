app_sources += files('bench.c', 'load.c', 'messages.c', 'rig.c', 'wire.c')
