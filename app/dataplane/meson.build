app_sources += files(
    'dataplane.c', 'describe.c', 'device.c', 'eal.c', 'handoff.c', 'hints.c', 'pool.c', 'port.c',
    'worker.c')
