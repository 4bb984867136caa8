lib_sources += files('decode.c', 'decode_link.c', 'decode_tunnel.c', 'fragments.c')
