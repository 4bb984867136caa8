lib_sources += files('decode.c', 'decode_link.c', 'decode_tunnel.c', 'fragments.c')
lib_sources += files('contents.c', 'heads.c', 'lenient.c', 'messages.c', 'observer.c', 'pairing.c',
                     'pieces.c', 'reassembly.c', 'tags.c')
lib_sources += files('log.c', 'log_common.c', 'log_json.c', 'log_lines.c', 'log_order.c',
                     'log_time.c', 'log_values.c')
lib_sources += files('docket.c', 'judging.c')
