lib_sources += files(
    'adopt.c', 'advice.c', 'answer.c', 'approach.c', 'census.c', 'client.c', 'content.c',
    'escort.c', 'evict.c', 'exchange.c', 'express.c', 'fleet.c', 'foresight.c', 'gate.c', 'gather.c',
    'handshakes.c', 'health.c', 'introduction.c', 'origin.c', 'pace.c', 'passthrough.c', 'plan.c',
    'pool.c', 'proxy.c', 'relay.c', 'reply.c', 'rewrite.c', 'rota.c', 'secure.c', 'session.c',
    'signed.c', 'tally.c', 'tap.c', 'trailers.c', 'tunnel.c', 'wait.c', 'wsdl_fetch.c',
    'wsdl_reader.c')
