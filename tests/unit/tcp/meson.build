unit_sources += files('close.c', 'device.c', 'handshake.c', 'hostile.c', 'receive.c', 'recovery.c',
                      'scoreboard.c', 'send.c', 'stream.c')
unit_sources += files('filter.c')
unit_sources += files('predict.c', 'timers.c')
