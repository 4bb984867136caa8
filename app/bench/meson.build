app_sources += files('bench.c', 'load.c', 'messages.c', 'mix.c', 'mixed_load.c', 'rig.c', 'signer.c',
                     'wire.c')
