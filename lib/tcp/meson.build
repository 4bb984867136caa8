lib_sources += files(
    'close.c', 'congestion.c', 'cookie.c', 'filter.c', 'handshake.c', 'input.c', 'output.c',
    'predict.c', 'receive.c', 'recovery.c', 'scoreboard.c', 'segment.c', 'stack.c', 'stream.c',
    'table.c', 'timers.c', 'transmit.c')
