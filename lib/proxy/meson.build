lib_sources += files(
    'answer.c', 'client.c', 'evict.c', 'exchange.c', 'gather.c', 'pool.c', 'proxy.c', 'relay.c',
    'reply.c', 'rewrite.c', 'tunnel.c')
lib_sources += files('content.c', 'origin.c')
