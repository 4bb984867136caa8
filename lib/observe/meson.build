lib_sources += files('decode.c', 'decode_link.c', 'decode_tunnel.c', 'fragments.c')
lib_sources += files('heads.c', 'lenient.c', 'messages.c', 'observer.c', 'pairing.c',
                     'reassembly.c', 'tags.c')
