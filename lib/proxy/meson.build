lib_sources += files(
    'advice.c', 'answer.c', 'approach.c', 'client.c', 'content.c', 'evict.c', 'exchange.c',
    'gate.c', 'gather.c', 'origin.c', 'pool.c', 'proxy.c', 'relay.c', 'reply.c', 'rewrite.c',
    'trailers.c', 'tunnel.c', 'wait.c')
lib_sources += files('session.c', 'wsdl_fetch.c', 'wsdl_reader.c')
lib_sources += files('handshakes.c', 'passthrough.c', 'secure.c')
lib_sources += files('census.c', 'pace.c')
lib_sources += files('signed.c')
lib_sources += files('tally.c', 'tap.c')
lib_sources += files('escort.c', 'introduction.c')
lib_sources += files('fleet.c', 'health.c', 'rota.c')
lib_sources += files('adopt.c', 'plan.c')
