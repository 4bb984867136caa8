app_sources += files('checkup.c', 'checkup_cores.c', 'checkup_devices.c', 'checkup_memory.c',
                     'host.c', 'starter.c')
