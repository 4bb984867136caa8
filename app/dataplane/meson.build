app_sources += files(
    'dataplane.c', 'describe.c', 'device.c', 'eal.c', 'handoff.c', 'hints.c', 'mirror.c', 'pool.c',
    'port.c', 'watcher.c', 'worker.c')
app_sources += files('changeover.c')
