app_sources += files('api.c', 'api_clients.c', 'api_quarantine.c', 'api_status.c', 'clock.c',
                     'control.c', 'record.c', 'reply.c', 'socket.c')
