app_sources += files(
    'bare_load.c', 'bench.c', 'footprint.c', 'load.c', 'messages.c', 'mix.c', 'mixed_load.c',
    'plain_load.c', 'plain_servers.c', 'puppet.c', 'rig.c', 'session.c', 'signer.c', 'syn_load.c',
    'wire.c')
